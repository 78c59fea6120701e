//! The keys of a declaration, and the named arguments of a call.

use super::Lowerer;
use crate::errors::{error, suggest};
use crate::syntax::{Entry, Value, bare, text, word};
use qn_model::Site;
use quote::ToTokens;
use syn::{Expr, Ident};

/// Values by name, none of them unknown or repeated.
pub struct Keys<'a, T> {
    owner: &'a Ident,
    /// The owner in words.
    what: String,
    found: Vec<(&'a Ident, &'a T)>,
    /// An unknown key may be a missing one misspelt, and then one error is enough.
    has_unknown: bool,
}

impl<'a, T> Keys<'a, T> {
    pub fn entry(&self, key: &str) -> Option<(&'a Ident, &'a T)> {
        self.found.iter().copied().find(|(name, _)| text(name) == key)
    }

    pub fn get(&self, key: &str) -> Option<&'a T> {
        self.entry(key).map(|(_, value)| value)
    }
}

impl Lowerer<'_> {
    fn gather<'a, T: ToTokens>(
        &mut self,
        mut keys: Keys<'a, T>,
        noun: &str,
        site: Site,
        known: &[&str],
    ) -> Keys<'a, T> {
        for (key, value) in std::mem::take(&mut keys.found) {
            let name = text(key);
            if !known.contains(&name.as_str()) {
                keys.has_unknown = true;
                self.errors.add(
                    key,
                    format!("unknown {noun} `{name}` for {}", keys.what),
                    suggest(&name, known.iter().copied(), "remove it"),
                );
            } else if keys.get(&name).is_some() {
                self.errors.add(key, format!("`{name}` is given twice for {}", keys.what), "remove one");
            } else {
                self.sites.add_key(site, &name, value);
                keys.found.push((key, value));
            }
        }
        keys
    }

    pub fn keys<'a>(
        &mut self,
        owner: &'a Ident,
        what: String,
        site: Site,
        entries: &'a [Entry],
        known: &[&str],
    ) -> Keys<'a, Value> {
        let found = entries.iter().map(|entry| (&entry.key, &entry.value)).collect();
        self.gather(Keys { owner, what, found, has_unknown: false }, "key", site, known)
    }

    pub fn arguments<'a>(
        &mut self,
        callee: &'a Ident,
        site: Site,
        arguments: &[&'a Expr],
        known: &[&str],
    ) -> Option<Keys<'a, Expr>> {
        let named = |argument: &&'a Expr| match bare(argument) {
            Expr::Assign(assign) if let Some(name) = word(&assign.left) => Ok((name, &*assign.right)),
            _ => {
                let forms = match callee.to_string().as_str() {
                    "exp" => "`exp(mean = ..)` or `exp(rate = ..)`".to_owned(),
                    _ => format!("`{callee}({} = ..)`", known.join(" = .., ")),
                };
                Err(error(argument, format!("the arguments of `{callee}` are named"), format!("write {forms}")))
            }
        };
        let found = self.errors.keep(arguments.iter().map(named).collect())?;
        Some(self.gather(
            Keys { owner: callee, what: format!("`{callee}`"), found, has_unknown: false },
            "argument",
            site,
            known,
        ))
    }

    /// `example` shows how to give it.
    pub fn required<'a, T>(&mut self, keys: &Keys<'a, T>, key: &str, example: &str) -> Option<&'a T> {
        let value = keys.get(key);
        if value.is_none() && !keys.has_unknown {
            self.errors.add(keys.owner, format!("{} needs `{key}`", keys.what), format!("add {example}"));
        }
        value
    }

    /// Refuses a key that means nothing without another.
    pub fn only_with<T>(&mut self, keys: &Keys<'_, T>, key: &str, other: &str, has_other: bool) {
        if let Some((name, _)) = keys.entry(key).filter(|_| !has_other && !keys.has_unknown) {
            self.errors.add(
                name,
                format!("`{key}` means nothing for {} without {other}", keys.what),
                format!("remove it, or add {other}"),
            );
        }
    }

    pub fn expression<'a>(&mut self, value: &'a Value) -> Option<&'a Expr> {
        match value {
            Value::Expr(expr) => Some(expr),
            Value::Map(..) => {
                self.errors.add(value, "expected one value here", "only `service` and `patience` can differ by class");
                None
            }
        }
    }

    /// One of some words, each standing for a value. `others` are what else could have stood here.
    pub fn one_of<T: Copy>(&mut self, value: &Value, what: &str, words: &[(&str, T)], others: &[&str]) -> Option<T> {
        let expr = self.expression(value)?;
        let written = word(expr).or_else(|| Some(crate::syntax::call(expr)?.0)).map(text);
        let found = words.iter().find(|entry| word(expr).is_some() && Some(entry.0) == written.as_deref());
        if found.is_none() {
            let known = words.iter().map(|entry| entry.0).chain(others.iter().copied());
            let message = match &written {
                Some(name) if words.iter().any(|entry| entry.0 == name) => format!("`{name}` takes no arguments"),
                Some(name) => format!("unknown {what} `{name}`"),
                None => format!("expected a {what}"),
            };
            self.errors.add(value, message, suggest(written.as_deref().unwrap_or("?"), known, ""));
        }
        found.map(|entry| entry.1)
    }
}
