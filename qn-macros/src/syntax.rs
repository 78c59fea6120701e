//! A model as it is written.

use proc_macro2::TokenStream;
use qn_model::WarningKind;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Attribute, Expr, Ident, Visibility};

pub struct Model {
    /// For the struct, as they stand.
    pub attributes: Vec<Attribute>,
    /// The compiler's own lints that are allowed.
    pub lints: Vec<TokenStream>,
    pub allowed: Vec<WarningKind>,
    pub transient: bool,
    pub visibility: Visibility,
    pub name: Ident,
    pub params: Vec<Param>,
    pub job_attributes: Vec<Ident>,
    pub declarations: Vec<Declaration>,
    pub routes: Vec<RouteBlock>,
}

pub struct Param {
    pub docs: Vec<Attribute>,
    pub name: Ident,
    pub kind: ParamKind,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParamKind {
    F64,
    U32,
    Bool,
    Samples,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Class,
    Station,
    Delay,
    Router,
    Tokens,
    Acquire,
    Create,
    Release,
    Destroy,
    Fork,
    Join,
    Split,
    Set,
}

impl Kind {
    pub const WORDS: [(&'static str, Self); 13] = [
        ("class", Self::Class),
        ("station", Self::Station),
        ("delay", Self::Delay),
        ("router", Self::Router),
        ("tokens", Self::Tokens),
        ("acquire", Self::Acquire),
        ("create", Self::Create),
        ("release", Self::Release),
        ("destroy", Self::Destroy),
        ("fork", Self::Fork),
        ("join", Self::Join),
        ("split", Self::Split),
        ("set", Self::Set),
    ];

    pub fn word(self) -> &'static str {
        Self::WORDS.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0)
    }

    pub fn is_node(self) -> bool {
        !matches!(self, Self::Class | Self::Tokens)
    }

    pub fn serves(self) -> bool {
        matches!(self, Self::Station | Self::Delay)
    }
}

pub struct Declaration {
    pub docs: Vec<Attribute>,
    pub kind: Kind,
    pub name: Ident,
    /// For an array.
    pub size: Option<usize>,
    pub entries: Vec<Entry>,
}

/// `key: value`, or an argument `key = value`.
#[derive(Clone)]
pub struct Entry {
    pub key: Ident,
    pub value: Value,
}

#[derive(Clone)]
pub enum Value {
    Expr(Box<Expr>),
    /// With all its tokens, to point at.
    Map(Vec<Entry>, TokenStream),
}

impl ToTokens for Value {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Expr(expr) => expr.to_tokens(tokens),
            Self::Map(_, whole) => whole.to_tokens(tokens),
        }
    }
}

pub struct RouteBlock {
    pub classes: Vec<Ident>,
    pub statements: Vec<Statement>,
}

/// One arrow of a path, or one row of a matrix.
pub struct Statement {
    pub from: Vec<Place>,
    pub to: Target,
}

/// `a`, `a[0]`, `series(a)`, `source` or `sink`.
#[derive(Clone)]
pub struct Place {
    pub name: Ident,
    pub member: Option<syn::LitInt>,
    pub in_series: bool,
}

#[derive(Clone)]
pub enum Target {
    Place(Place, Option<Ident>),
    /// With all its tokens, to point at. An arm without a probability is the `else`.
    Choice(Vec<(Target, Option<Expr>)>, TokenStream),
    /// `all`, `cycle` or `shortest`, and a list.
    Among(Ident, Vec<Target>),
    /// The same words, and every member of an array.
    AmongMembers(Ident, Place, Option<Ident>),
    If(Box<Expr>, Box<Target>, Box<Target>),
}

/// A name without the `r#` of a raw identifier.
pub fn text(name: &Ident) -> String {
    name.unraw().to_string()
}

/// The name of a declaration's constant.
pub fn constant(name: &Ident) -> String {
    let (mut constant, mut after_lower) = (String::new(), false);
    for letter in text(name).chars() {
        if after_lower && letter.is_uppercase() {
            constant.push('_');
        }
        constant.extend(letter.to_uppercase());
        after_lower = letter.is_lowercase();
    }
    constant
}

/// An expression without the brackets around it, visible or not.
pub fn bare(mut expr: &Expr) -> &Expr {
    while let Expr::Paren(syn::ExprParen { expr: inner, .. }) | Expr::Group(syn::ExprGroup { expr: inner, .. }) = expr {
        expr = inner;
    }
    expr
}

/// The name, if the expression is nothing else.
pub fn word(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// The name and the arguments of `name(...)`.
pub fn call(expr: &Expr) -> Option<(&Ident, Vec<&Expr>)> {
    match bare(expr) {
        Expr::Call(call) => Some((word(&call.func)?, call.args.iter().collect())),
        _ => None,
    }
}
