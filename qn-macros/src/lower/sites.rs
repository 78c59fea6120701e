//! Where in the user's source each part of the network stands.

use proc_macro2::TokenStream;
use qn_model::{Fault, Site};
use quote::ToTokens;
use std::collections::HashMap;

#[derive(Default)]
pub struct Sites {
    tokens: Vec<TokenStream>,
    keys: HashMap<(Site, String), TokenStream>,
    /// By the address of a piece of syntax, so that the members of an array share their sites.
    known: HashMap<(usize, usize), Site>,
}

impl Sites {
    pub fn of<T: ToTokens>(&mut self, syntax: &T) -> Site {
        *self.known.entry((std::ptr::from_ref(syntax).addr(), size_of::<T>())).or_insert_with(|| {
            self.tokens.push(syntax.to_token_stream());
            Site(self.tokens.len() as u32 - 1)
        })
    }

    /// Notes where the value of a key or an argument at a site stands.
    pub fn add_key(&mut self, site: Site, key: &str, value: &impl ToTokens) {
        self.keys.entry((site, key.to_owned())).or_insert_with(|| value.to_token_stream());
    }

    pub fn tokens(&self, fault: &Fault) -> TokenStream {
        let of_key = fault.key.and_then(|key| self.keys.get(&(fault.site, key.to_owned())));
        of_key.or(self.tokens.get(fault.site.0 as usize)).cloned().unwrap_or_default()
    }
}
