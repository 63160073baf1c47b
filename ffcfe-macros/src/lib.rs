//! The procedural macro behind ffcfe. Use it through `ffcfe::ffcfe_method!`.

use proc_macro::TokenStream;

/// Takes the path of the `ffcfe` crate, a semicolon, and the arguments of `ffcfe_method!`.
#[proc_macro]
pub fn expand(input: TokenStream) -> TokenStream {
    ffcfe_compiler::expand(input.into()).into()
}
