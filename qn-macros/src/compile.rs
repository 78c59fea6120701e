//! The phases, from tokens to tokens. Each runs only if those before it found nothing.

use crate::errors::Errors;
use crate::lower::{self, Lowered};
use crate::{codegen, parse, syntax};
use proc_macro2::{TokenStream, TokenTree};
use qn_model::{Blueprint, Effort, Fault, Warning};
use quote::{quote, quote_spanned};

pub fn compile(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let is_semicolon = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let runtime: TokenStream = tokens.by_ref().take_while(|token| !is_semicolon(token)).collect();
    let mut errors = Errors::default();
    let Some(model) = parse::model(tokens.collect(), &mut errors) else { return errors.into_tokens() };
    let sound = if errors.is_empty() { check(&model, &mut errors) } else { None };
    // A faulty model still gets its type and constants, so that code that uses them adds no errors of its own.
    let items = codegen::items(&runtime, &model, sound.as_ref().map(|(lowered, blueprint, _)| (lowered, blueprint)));
    let warnings = sound.iter().flat_map(|(lowered, _, warnings)| warnings.iter().map(|it| warn(&model, lowered, it)));
    let errors = errors.into_tokens();
    quote!(#errors #items #(#warnings)*)
}

fn check(model: &syntax::Model, errors: &mut Errors) -> Option<(Lowered, Blueprint, Vec<Warning>)> {
    let mut lowered = lower::lower(model, errors)?;
    let network = std::mem::take(&mut lowered.network);
    let checked = qn_model::check(&network, Effort::CompileTime).and_then(|analysis| {
        let blueprint = Blueprint::new(network, lowered.values.texts(), lowered.values.params_read_by_code());
        Ok((blueprint.map_err(|fault| vec![fault])?, analysis.warnings))
    });
    let report = |fault: &Fault| errors.add(lowered.sites.tokens(fault), &fault.message, &fault.help);
    let (blueprint, mut warnings) = checked.map_err(|faults| faults.iter().for_each(report)).ok()?;
    warnings.retain(|warning| !model.allowed.contains(&warning.kind));
    Some((lowered, blueprint, warnings))
}

/// A stable macro cannot warn, but it can use something deprecated at the user's token.
fn warn(model: &syntax::Model, lowered: &Lowered, warning: &Warning) -> TokenStream {
    let lint = warning.kind.lint();
    let note = format!("{}, or write `#[allow({lint})]` before the model", warning.fault);
    let span = lowered.sites.tokens(&warning.fault).into_iter().next().map_or(model.name.span(), |token| token.span());
    let (name, lints) = (syn::Ident::new(&lint.to_uppercase(), span), &model.lints);
    let used = quote_spanned!(span=> #name);
    quote! {
        #(#lints)*
        const _: () = {
            #[deprecated(note = #note)]
            const #name: () = ();
            #used
        };
    }
}
