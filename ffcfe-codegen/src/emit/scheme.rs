//! A method's series, rules and fixed tables, as a constant expression.

use std::collections::BTreeSet;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::method::{
    GaussRule, MAX_DIMENSION, MethodError, Quadrature, RulePlan, SizedRule, Space, Tables,
    basis_series,
};
use crate::number::{Rational, Scale};

/// Enough for a high and a low part.
const RULE_SCALE: Scale = Scale(144);

/// Below this |ψ(1)| a step all but leaves the state where it is.
const DEGENERATE: f64 = 0.005;

/// A ν that is known at compile time.
#[derive(Clone, Debug)]
pub(crate) struct FixedNu {
    /// ω·h as it was written.
    pub(crate) exact: Rational,
    /// ω·h as `f64` arithmetic gives it.
    pub(crate) product: f64,
}

pub(crate) struct SchemeTokens {
    /// Of type `&'static Scheme`.
    pub(crate) expression: TokenStream,
    /// Half the nodes of the largest step rule, rounded up.
    pub(crate) pairs: usize,
}

/// The runtime's `Scheme` for a space. `rt` is the path of the runtime's hidden items.
pub(crate) fn scheme(
    rt: &TokenStream,
    space: &Space,
    integrals: Quadrature,
    fixed: Option<FixedNu>,
) -> Result<SchemeTokens, MethodError> {
    let fitted = space.is_fitted();
    let fixed = if fitted {
        fixed
    } else {
        Some(FixedNu {
            exact: Rational::zero(),
            product: 0.0,
        })
    };
    let plan = RulePlan::new(space, integrals, fixed.as_ref().map(|nu| nu.product.abs()))?;
    let nodes = plan.step.last().map_or(0, |rule| rule.nodes);
    let (name, exact) = match integrals {
        Quadrature::Exact { degree } => {
            (format!("{space}, exact to degree {}", degree.max(2)), true)
        }
        Quadrature::Gauss(nodes) => (format!("{space}, gauss({nodes})"), false),
    };
    let fixed = match fixed {
        Some(nu) => {
            let tables = fixed_tables(rt, space, &nu, nodes, exact)?;
            quote!(::core::option::Option::Some(#tables))
        }
        None => quote!(::core::option::Option::None),
    };

    let sizes: BTreeSet<_> = plan
        .step
        .iter()
        .chain(&plan.inner)
        .map(|rule| rule.nodes)
        .collect();
    let rule_constants = sizes.into_iter().map(|nodes| rule_constant(rt, nodes));
    let (rules, inner_rules) = (rule_list(rt, &plan.step), rule_list(rt, &plan.inner));
    let series = basis_series(space, plan.max_nu);
    let basis = series.iter().map(|series| doubles(&series.function));
    let integral = series.iter().map(|series| doubles(&series.integral));
    let max_nu = float(plan.max_nu);
    let expression = quote!({
        #[allow(clippy::approx_constant, clippy::excessive_precision, clippy::unreadable_literal)]
        const SCHEME: &#rt::Scheme = {
            const fn d(__hi: f64, __lo: f64) -> #rt::Double {
                #rt::Double::new(__hi, __lo)
            }
            #(#rule_constants)*
            &#rt::Scheme {
                name: #name,
                fitted: #fitted,
                max_nu: #max_nu,
                basis: &[#(#basis),*],
                integral: &[#(#integral),*],
                inner_rules: #inner_rules,
                rules: #rules,
                exact: #exact,
                fixed: #fixed,
            }
        };
        SCHEME
    });
    Ok(SchemeTokens {
        expression,
        pairs: nodes.div_ceil(2),
    })
}

/// The correctly rounded ∫φᵢ ∏χⱼ at `nu`, for each i and list of j.
pub(crate) fn moments(
    space: &Space,
    nu: &Rational,
    wanted: &[(usize, Vec<usize>)],
) -> Result<Vec<f64>, MethodError> {
    Ok(Tables::at(space, nu)?.moments(None, wanted))
}

fn fixed_tables(
    rt: &TokenStream,
    space: &Space,
    nu: &FixedNu,
    nodes: usize,
    exact: bool,
) -> Result<TokenStream, MethodError> {
    let tables = Tables::at(space, &nu.exact)?;
    let end = tables.end();
    if !space.has_constant() && end.iter().map(|e| e * e).sum::<f64>().sqrt() < DEGENERATE {
        return Err(MethodError::Degenerate(nu.product.abs()));
    }
    let (mean, skew) = tables.linear_moments((!exact).then_some(nodes));
    let pairs = tables.node_pairs(nodes)?.into_iter().map(|pair| {
        let (offset, test, trial) = (float(pair.offset), row(&pair.test), row(&pair.trial));
        quote!(#rt::NodePair { offset: #offset, test: #test, trial: #trial })
    });
    let whitening = tables.whitening().into_iter().map(|row| doubles(&row));
    let (nu, end, mean) = (float(nu.product.abs()), row(&end), row(&mean));
    let skew = skew.iter().map(|values| row(values));
    Ok(quote!(#rt::Fixed {
        nu: #nu,
        whitening: &[#(#whitening),*],
        end: #end,
        mean: #mean,
        skew: &[#(#skew),*],
        pairs: &[#(#pairs),*],
    }))
}

/// Offsets and weights under a name, which both lists of rules can share.
fn rule_constant(rt: &TokenStream, nodes: usize) -> TokenStream {
    let rule = GaussRule::new(nodes, RULE_SCALE);
    let halved = Scale(RULE_SCALE.0 + 1);
    let offsets = doubles(
        &rule
            .nodes
            .iter()
            .map(|x| halved.to_double(x))
            .collect::<Vec<_>>(),
    );
    let weights = doubles(
        &rule
            .weights
            .iter()
            .map(|w| RULE_SCALE.to_double(w))
            .collect::<Vec<_>>(),
    );
    let name = format_ident!("GAUSS_{nodes}");
    quote!(const #name: [&[#rt::Double]; 2] = [#offsets, #weights];)
}

fn rule_list(rt: &TokenStream, rules: &[SizedRule]) -> TokenStream {
    let rules = rules.iter().map(|rule| {
        let (name, reach) = (format_ident!("GAUSS_{}", rule.nodes), float(rule.reach));
        quote!(#rt::Rule { reach: #reach, offsets: #name[0], weights: #name[1] })
    });
    quote!(&[#(#rules),*])
}

fn doubles(values: &[[f64; 2]]) -> TokenStream {
    let values = values.iter().map(|&[hi, lo]| {
        let (hi, lo) = (float(hi), float(lo));
        quote!(d(#hi, #lo))
    });
    quote!(&[#(#values),*])
}

fn row(values: &[f64]) -> TokenStream {
    let padded = (0..MAX_DIMENSION).map(|i| float(values.get(i).copied().unwrap_or(0.0)));
    quote!([#(#padded),*])
}

/// The shortest literal that reads back as `value`. [`Literal::f64_unsuffixed`] has no exponents.
pub(super) fn float(value: f64) -> TokenStream {
    if value.is_infinite() {
        return quote!(::core::primitive::f64::INFINITY);
    }
    let magnitude: Literal = format!("{:?}", value.abs())
        .parse()
        .expect("a finite float is a literal");
    if value < 0.0 {
        quote!(-#magnitude)
    } else {
        quote!(#magnitude)
    }
}

#[cfg(test)]
mod tests {
    use crate::method::Family;

    use super::*;

    fn at(family: Family, r: usize, nu: f64) -> Result<SchemeTokens, MethodError> {
        let fixed = FixedNu {
            exact: Rational::from_f64(nu).unwrap(),
            product: nu,
        };
        scheme(
            &quote!(rt),
            &Space::new(family, r)?,
            Quadrature::Exact { degree: 4 },
            Some(fixed),
        )
    }

    #[test]
    fn a_literal_nu_must_be_in_range_and_not_degenerate() {
        let turn = std::f64::consts::TAU;
        assert_eq!(
            at(Family::Tf, 2, -turn).err(),
            Some(MethodError::Degenerate(turn))
        );
        assert!(at(Family::Tf, 3, turn).is_ok() && at(Family::Tf, 2, 6.2).is_ok());
        assert!(
            at(Family::Tf2, 8, 12.5)
                .err()
                .unwrap()
                .to_string()
                .contains("at most 12")
        );
        assert!(at(Family::Tf, 3, 1e-300).is_ok() && at(Family::Tf, 3, 0.0).is_ok());
    }

    #[test]
    fn the_moments_of_cfe_are_those_of_the_legendre_polynomials() {
        // φ₀ = 1, χ₀ = s and χ₁ = √3 (s² − ¼).
        let wanted =
            [vec![], vec![0], vec![0, 0], vec![1, 1], vec![0, 0, 1, 1]].map(|trial| (0, trial));
        let values = moments(
            &Space::new(Family::Cfe, 2).unwrap(),
            &Rational::zero(),
            &wanted,
        );
        assert_eq!(
            values.unwrap(),
            [1.0, 0.0, 1.0 / 12.0, 1.0 / 10.0, 1.0 / 280.0]
        );
    }
}
