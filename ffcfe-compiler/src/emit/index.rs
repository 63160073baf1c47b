//! Lengths, bounds and indices as expressions in `describe`.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::tokens::whole;
use crate::system::{Atom, Count, Index, Position, Range};

pub(super) fn size_name(number: usize) -> Ident {
    format_ident!("__size{number}")
}

pub(super) fn site_name(level: usize) -> Ident {
    format_ident!("__site{level}")
}

/// An `Index` of this `array`, whose i is the site at the `level`.
pub(super) fn index(index: &Index, array: usize, level: usize) -> TokenStream {
    let array = whole(array);
    let axes = index.axes.iter().map(|position| axis(position, level));
    quote!(__rt::Index { array: #array, axes: &[#(#axes),*] })
}

pub(super) fn axis(position: &Position, level: usize) -> TokenStream {
    let (stride, offset) = position.count.stride_and_offset(level);
    let (stride, offset) = (count(&stride), count(&offset));
    let modulus = match position.modulus.as_ref().map(count) {
        Some(modulus) => quote!(Some(#modulus)),
        None => quote!(None),
    };
    quote!(__rt::Axis { stride: #stride, offset: #offset, modulus: ::core::option::Option::#modulus })
}

pub(super) fn range(Range { start, end }: &Range) -> TokenStream {
    let (start, end) = (count(start), count(end));
    quote!(#start..#end)
}

pub(super) fn shape(lengths: &[Count]) -> TokenStream {
    let lengths = lengths.iter().map(count);
    quote!(&[#(#lengths),*])
}

/// An expression of type `i128`.
fn count(polynomial: &Count) -> TokenStream {
    let mut sum = TokenStream::new();
    for (atoms, &coefficient) in polynomial.0.iter().rev() {
        let magnitude = Literal::u128_unsuffixed(coefficient.unsigned_abs());
        let number = (atoms.is_empty() || coefficient.abs() != 1).then(|| quote!(#magnitude));
        let product = number
            .into_iter()
            .chain(atoms.iter().map(atom))
            .reduce(|a, b| quote!(#a * #b));
        let sign = if coefficient < 0 {
            Some(quote!(-))
        } else {
            (!sum.is_empty()).then(|| quote!(+))
        };
        sum.extend(quote!(#sign #product));
    }
    if sum.is_empty() { quote!(0) } else { sum }
}

fn atom(atom: &Atom) -> TokenStream {
    match atom {
        Atom::Site(level) => site_name(*level).into_token_stream(),
        Atom::Lookup(entry) => {
            let entry = index(entry, entry.array, usize::MAX);
            quote!(__model.entry(&#entry)?)
        }
        Atom::Size(number) => size_name(*number).into_token_stream(),
        Atom::Quotient(dividend, divisor) => {
            let dividend = count(dividend);
            let divisor = Literal::i128_unsuffixed(*divisor);
            quote!(::core::primitive::i128::div_euclid(#dividend, #divisor))
        }
    }
}
