//! The `network!` macro. Use it through `qn-runtime`.

mod codegen;
mod compile;
mod errors;
mod lower;
mod parse;
mod syntax;

/// Takes the path of the runtime crate, a semicolon, and the model.
#[doc(hidden)]
#[proc_macro]
pub fn compile_network(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    compile::compile(input.into()).into()
}
