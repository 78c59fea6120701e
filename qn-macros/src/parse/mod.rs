//! Tokens to a syntax tree. Each declaration is parsed on its own, so that one mistake does not hide the next.

mod limits;
mod routes;

use crate::errors::{Errors, error, suggest};
use crate::syntax::{Declaration, Entry, Kind, Model, Param, ParamKind, Value, text};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use qn_model::WarningKind;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Ident, Token, braced, bracketed, token};

/// `None` if not even the model's name can be made out.
pub fn model(tokens: TokenStream, errors: &mut Errors) -> Option<Model> {
    errors.keep(limits::check_nesting(&tokens))?;
    let (mut model, attributes, body) = errors.keep(header.parse2(tokens))?;
    for attribute in attributes {
        errors.keep(add_attribute(&mut model, attribute));
    }
    for tokens in split_items(body) {
        let parsed = (|input: ParseStream| item(input, &mut model, errors)).parse2(tokens);
        errors.keep(parsed);
    }
    Some(model)
}

fn header(input: ParseStream) -> syn::Result<(Model, Vec<Attribute>, TokenStream)> {
    let (attributes, visibility) = (Attribute::parse_outer(input)?, input.parse()?);
    if !(input.peek(Ident) && input.peek2(token::Brace)) {
        return Err(expected(input, "the model's name and its body", "write `pub Name { ... }`"));
    }
    let (name, body) = (input.parse()?, input.parse::<proc_macro2::Group>()?);
    if !input.is_empty() {
        return Err(expected(input, "nothing after the model", "give each model a `network!` of its own"));
    }
    let model = Model {
        attributes: Vec::new(),
        lints: Vec::new(),
        allowed: Vec::new(),
        transient: false,
        visibility,
        name,
        params: Vec::new(),
        job_attributes: Vec::new(),
        declarations: Vec::new(),
        routes: Vec::new(),
    };
    Ok((model, attributes, body.stream()))
}

fn expected(input: ParseStream, what: &str, help: &str) -> syn::Error {
    syn::Error::new(input.span(), format!("expected {what}\nhelp: {help}"))
}

fn add_attribute(model: &mut Model, attribute: Attribute) -> syn::Result<()> {
    if attribute.path().is_ident("transient") {
        model.transient = true;
        attribute.meta.require_path_only()?;
    } else if attribute.path().is_ident("allow") {
        let mut others = Vec::new();
        for lint in attribute.parse_args_with(Punctuated::<syn::Meta, Token![,]>::parse_terminated)? {
            match WarningKind::ALL.into_iter().find(|kind| lint.path().is_ident(kind.lint())) {
                Some(kind) => model.allowed.push(kind),
                None => others.push(lint),
            }
        }
        if others
            .iter()
            .any(|lint| ["unused", "dead_code", "unreachable_code"].iter().any(|name| lint.path().is_ident(name)))
        {
            model.allowed.push(WarningKind::Unreachable);
        }
        if others.iter().any(|lint| matches!(lint, syn::Meta::Path(_))) {
            model.lints.push(quote!(#[allow(#(#others),*)]));
        }
    } else {
        model.attributes.push(attribute);
    }
    Ok(())
}

/// An item ends with a semicolon or, unless it is a param, with a block.
fn split_items(body: TokenStream) -> Vec<TokenStream> {
    let (mut items, mut current, mut is_param) = (Vec::new(), Vec::new(), None);
    for token in body {
        let ends = match &token {
            TokenTree::Punct(punct) if matches!(punct.as_char(), ';' | ',') && current.is_empty() => continue,
            TokenTree::Punct(punct) => punct.as_char() == ';',
            TokenTree::Group(group) => group.delimiter() == Delimiter::Brace && is_param != Some(true),
            TokenTree::Ident(word) => {
                is_param.get_or_insert(word == "param");
                false
            }
            TokenTree::Literal(_) => false,
        };
        current.push(token);
        if ends {
            items.push(current.drain(..).collect());
            is_param = None;
        }
    }
    items.extend((!current.is_empty()).then(|| current.into_iter().collect()));
    items
}

fn item(input: ParseStream, model: &mut Model, errors: &mut Errors) -> syn::Result<()> {
    let mut docs = Attribute::parse_outer(input)?;
    for other in docs.extract_if(.., |attribute| !attribute.path().is_ident("doc")) {
        errors.add(other, "only doc comments can stand before a declaration", "attributes go before the model's name");
    }
    let words = || Kind::WORDS.iter().map(|entry| entry.0).chain(["param", "attribute", "route"]);
    let keyword = input
        .call(Ident::parse_any)
        .map_err(|_| expected(input, "a declaration", "write `kind name { key: value }`"))?;
    match text(&keyword).as_str() {
        "param" => param(input, &keyword, docs, model),
        "attribute" => {
            let name = name(input, &keyword)?;
            if input.parse::<TokenStream>()?.to_string().replace(' ', "") != ":f64;" {
                return Err(error(
                    &name,
                    format!("attribute `{name}` must be an `f64`"),
                    format!("write `attribute {name}: f64;`"),
                ));
            }
            model.job_attributes.push(name);
            Ok(())
        }
        "route" => routes::block(input, &keyword, errors).map(|block| model.routes.push(block)),
        word => match Kind::WORDS.iter().find(|entry| entry.0 == word) {
            Some(&(_, kind)) => declaration(
                input,
                &keyword,
                Declaration { docs, kind, name: name(input, &keyword)?, size: None, entries: Vec::new() },
                model,
            ),
            None => Err(error(&keyword, format!("unknown kind of declaration `{word}`"), suggest(word, words(), ""))),
        },
    }
}

fn name(input: ParseStream, keyword: &Ident) -> syn::Result<Ident> {
    input.parse().map_err(|_| match input.call(Ident::parse_any) {
        Ok(word) => {
            error(&word, format!("`{word}` is a keyword of Rust"), "choose another name, or put `r#` before it")
        }
        Err(_) => error(keyword, format!("expected a name after `{keyword}`"), format!("write `{keyword} NAME`")),
    })
}

fn param(input: ParseStream, keyword: &Ident, docs: Vec<Attribute>, model: &mut Model) -> syn::Result<()> {
    let name = name(input, keyword)?;
    let malformed =
        |what: &str| error(&name, format!("param `{name}` needs {what}"), format!("write `param {name}: f64 = 1.0;`"));
    // Until its type is known it stands as a float, so that the struct has the field.
    model.params.push(Param { docs, name: name.clone(), kind: ParamKind::F64, default: None });
    let written: syn::Type = input.parse::<Token![:]>().and_then(|_| input.parse()).map_err(|_| malformed("a type"))?;
    let kind = match written.to_token_stream().to_string().rsplit([' ', ':']).next() {
        Some("f64") => ParamKind::F64,
        Some("u32") => ParamKind::U32,
        Some("bool") => ParamKind::Bool,
        Some("Samples") => ParamKind::Samples,
        _ => {
            return Err(error(
                &written,
                format!("param `{name}` has a type that params cannot have"),
                "use `f64`, `u32`, `bool` or `Samples`",
            ));
        }
    };
    let position = model.params.len() - 1;
    model.params[position].kind = kind;
    if kind != ParamKind::Samples || input.peek(Token![=]) {
        input.parse::<Token![=]>().map_err(|_| malformed("a default value"))?;
        model.params[position].default = Some(expression(input)?);
    }
    input.parse::<Token![;]>().map(drop).map_err(|_| malformed("a `;` after its value"))
}

fn declaration(input: ParseStream, keyword: &Ident, mut declared: Declaration, model: &mut Model) -> syn::Result<()> {
    let rest = |declared: &mut Declaration| {
        let name = &declared.name;
        if input.peek(token::Bracket) {
            let size;
            bracketed!(size in input);
            let written: TokenStream = size.parse()?;
            let size = syn::parse2::<syn::LitInt>(written.clone()).and_then(|size| size.base10_parse()).ok();
            if !declared.kind.serves() {
                return Err(error(
                    name,
                    format!("{keyword} `{name}` cannot be an array"),
                    "only stations and delays can",
                ));
            }
            let size = size.filter(|size| (1..=qn_model::limits::NODES).contains(size));
            declared.size = Some(size.unwrap_or(1));
            if size.is_none() {
                let message = format!("the size of `{name}` must be a literal from 1 to {}", qn_model::limits::NODES);
                return Err(error(
                    if written.is_empty() { name.to_token_stream() } else { written },
                    message,
                    "write it as in `station disk[4]`",
                ));
            }
        }
        if input.peek(token::Brace) {
            let body;
            braced!(body in input);
            declared.entries = entries(&body)?;
            return Ok(());
        }
        let help = format!("write `{keyword} {name} {{ key: value }}`, or `{keyword} {name};` with no keys");
        input
            .parse::<Token![;]>()
            .map(drop)
            .map_err(|_| error(name, format!("expected `{{` or `;` after `{name}`"), help))
    };
    let parsed = rest(&mut declared);
    model.declarations.push(declared);
    parsed
}

fn entries(input: ParseStream) -> syn::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    while !input.is_empty() {
        Attribute::parse_outer(input)?;
        if !begins_entry(input) {
            return Err(expected(
                input,
                "`key: value`",
                "keys take a colon, and only the arguments of a distribution take `=`",
            ));
        }
        let key = input.call(Ident::parse_any)?;
        input.parse::<Token![:]>()?;
        entries.push(Entry { key, value: value(input)? });
        comma(input)?;
    }
    Ok(entries)
}

fn begins_entry(input: ParseStream) -> bool {
    input.peek(Ident::peek_any) && input.peek2(Token![:]) && !input.peek2(Token![::])
}

fn comma(input: ParseStream) -> syn::Result<()> {
    if input.is_empty() {
        return Ok(());
    }
    input.parse::<Token![,]>().map(drop).map_err(|_| expected(input, "`,`", "put a comma between entries"))
}

/// A map, unless its braces are those of a block of Rust.
fn value(input: ParseStream) -> syn::Result<Value> {
    if let Some((inside, ..)) = input.cursor().group(Delimiter::Brace) {
        let is_map = |input: ParseStream| {
            let _ = Attribute::parse_outer(input);
            let is_map = input.is_empty() || begins_entry(input);
            input.parse::<TokenStream>().map(|_| is_map)
        };
        if is_map.parse2(inside.token_stream())? {
            let whole = input.fork().parse::<TokenTree>()?;
            let body;
            braced!(body in input);
            return Ok(Value::Map(entries(&body)?, whole.into()));
        }
    }
    expression(input).map(|expr| Value::Expr(Box::new(expr)))
}

fn expression(input: ParseStream) -> syn::Result<Expr> {
    limits::check_value(input.cursor())?;
    input.parse().map_err(|cause: syn::Error| {
        syn::Error::new(
            cause.span(),
            format!("{cause}\nhelp: a value is a Rust expression, such as `2 * load` or `exp(mean = 1)`"),
        )
    })
}
