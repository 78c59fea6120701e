//! A checked model to Rust. The macro generates topology; disciplines and distributions are the runtime's.
//!
//! Hygiene does not cover items, so every name that is generated here begins with `__qn`.

mod code;
mod events;
mod model;
mod net;
mod nodes;
mod plan;
mod routes;
mod table;

use crate::lower::Lowered;
use crate::syntax::{Model, text};
use proc_macro2::TokenStream;
use qn_model::Blueprint;
use quote::quote;
use std::collections::HashSet;

/// A faulty model has no `sound` part, and gets the code of an empty network.
pub fn items(runtime: &TokenStream, model: &Model, sound: Option<(&Lowered, &Blueprint)>) -> TokenStream {
    let (empty, mut names) = (Blueprint::default(), HashSet::new());
    let blueprint = sound.map_or(&empty, |(_, blueprint)| blueprint);
    let params: Vec<_> = model.params.iter().filter(|param| names.insert(text(&param.name))).collect();
    let (plan, name, lints) = (plan::Plan::new(blueprint), &model.name, &model.lints);
    let definition = model::definition(runtime, model, &params);
    let implementations = model::implementations(runtime, model, &params, sound.is_some());
    let code = code::code(name, &params, sound.map(|(lowered, _)| lowered), blueprint);
    let (net, lean, timed) = (net::net(name, &plan), plan.shape(false), plan.shape(true));
    let conditions = model.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote! {
        #definition

        #(#conditions)*
        #(#lints)*
        const _: () = {
            use #runtime::__private as __qn;

            #implementations
            #code
            #net

            impl __qn::Generated for #name {
                type Lean<__QnTap: __qn::Tap> = #lean;
                type Timed<__QnTap: __qn::Tap> = #timed;
                type Net<__QnShape: __qn::Shape> = __QnNet<__QnShape>;
            }
        };
    }
}
