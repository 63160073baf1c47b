//! A method's series, rules and fixed tables, as a constant expression.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::tokens::{float, whole};
use crate::method::{
    FixedTables, Long, MAX_DIMENSION, RoundedRule, Scheme, SizedRule, Term, TwoScaleRule,
};
use crate::number::{Rational, nearest_double};

/// An expression of type `&'static Scheme`.
pub(super) fn expression(scheme: &Scheme) -> TokenStream {
    let Scheme {
        name,
        is_fitted,
        is_exact,
        ..
    } = scheme;
    let fixed = match scheme.fixed.as_ref().map(fixed_tables) {
        Some(tables) => quote!(::core::option::Option::Some(#tables)),
        None => quote!(::core::option::Option::None),
    };
    let rule_constants = scheme
        .gauss
        .iter()
        .map(|(&nodes, rule)| rule_constant(nodes, rule));
    let rules = rule_list(&scheme.rules.step);
    let reach = scheme.rules.max_nu;
    let small: Vec<_> = scheme
        .small_rules
        .iter()
        .map(|&nodes| SizedRule { nodes, reach })
        .collect();
    let small_rules = rule_list(&small);
    let inner_rules = rule_list(&scheme.rules.inner);
    let basis = scheme.series.iter().map(|series| doubles(&series.function));
    let integral = scheme.series.iter().map(|series| doubles(&series.integral));
    let long = match scheme.long.as_ref().map(long) {
        Ok(long) => quote!(::core::result::Result::Ok(#long)),
        Err(reason) => quote!(::core::result::Result::Err(#reason)),
    };
    let max_nu = float(scheme.rules.max_nu);
    quote!({
        #[allow(clippy::approx_constant, clippy::excessive_precision, clippy::unreadable_literal)]
        const SCHEME: &__rt::Scheme = {
            const fn d(__hi: f64, __lo: f64) -> __rt::HiLo {
                __rt::HiLo::new(__hi, __lo)
            }
            #(#rule_constants)*
            &__rt::Scheme {
                name: #name,
                fitted: #is_fitted,
                max_nu: #max_nu,
                basis: &[#(#basis),*],
                integral: &[#(#integral),*],
                inner_rules: #inner_rules,
                rules: #rules,
                small_rules: #small_rules,
                exact: #is_exact,
                fixed: #fixed,
                long: #long,
            }
        };
        SCHEME
    })
}

fn long(
    Long {
        waves,
        exact,
        small,
    }: &Long,
) -> TokenStream {
    let term = |term: &Term| {
        let factor = fraction(&term.factor);
        let [power, harmonic, quarters, divisions] =
            [term.power, term.harmonic, term.quarters, term.divisions].map(whole);
        quote!(__rt::Wave::new(#factor, #power, #harmonic, #quarters, #divisions))
    };
    let basis = waves.basis.iter().map(term);
    let integrals = waves
        .integrals
        .iter()
        .map(|terms| terms.iter().map(term).collect::<Vec<_>>());
    let [exact, small] = [exact, small].map(|&TwoScaleRule { slow, phases }| {
        let (name, phases) = (rule_name(slow), whole(phases));
        quote!(__rt::TwoScaleRule { offsets: #name[0], weights: #name[1], phases: #phases })
    });
    let unit = fraction(&waves.unit);
    quote!(__rt::Long {
        unit: #unit,
        basis: &[#(#basis),*],
        integral: &[#(&[#(#integrals),*]),*],
        exact: #exact,
        small: #small,
    })
}

fn fraction(value: &Rational) -> TokenStream {
    double(nearest_double(value.numerator(), value.denominator()))
}

fn double([hi, lo]: [f64; 2]) -> TokenStream {
    let (hi, lo) = (float(hi), float(lo));
    quote!(d(#hi, #lo))
}

fn fixed_tables(tables: &FixedTables) -> TokenStream {
    let pairs = tables.pairs.iter().map(|pair| {
        let offset = float(pair.offset);
        let test = row(&pair.test);
        let trial = row(&pair.trial);
        quote!(__rt::NodePair { offset: #offset, test: #test, trial: #trial })
    });
    let whitening = tables.whitening.iter().map(|row| doubles(row));
    let nu = float(tables.nu);
    let end = row(&tables.end);
    let mean = row(&tables.mean);
    let skew = tables.skew.iter().map(|values| row(values));
    quote!(__rt::Fixed {
        nu: #nu,
        whitening: &[#(#whitening),*],
        end: #end,
        mean: #mean,
        skew: &[#(#skew),*],
        pairs: &[#(#pairs),*],
    })
}

fn rule_name(nodes: usize) -> Ident {
    format_ident!("GAUSS_{nodes}")
}

/// Offsets and weights under a name, which both lists of rules can share.
fn rule_constant(nodes: usize, rule: &RoundedRule) -> TokenStream {
    let name = rule_name(nodes);
    let (offsets, weights) = (doubles(&rule.offsets), doubles(&rule.weights));
    quote!(const #name: [&[__rt::HiLo]; 2] = [#offsets, #weights];)
}

fn rule_list(rules: &[SizedRule]) -> TokenStream {
    let rules = rules.iter().map(|rule| {
        let (name, reach) = (rule_name(rule.nodes), float(rule.reach));
        quote!(__rt::Rule { reach: #reach, offsets: #name[0], weights: #name[1] })
    });
    quote!(&[#(#rules),*])
}

fn doubles(values: &[[f64; 2]]) -> TokenStream {
    let values = values.iter().copied().map(double);
    quote!(&[#(#values),*])
}

fn row(values: &[f64]) -> TokenStream {
    let padded = (0..MAX_DIMENSION).map(|i| float(values.get(i).copied().unwrap_or(0.0)));
    quote!([#(#padded),*])
}
