//! Emitted code works whatever surrounds it, and draws no warnings.
#![no_std]
#![deny(warnings, missing_docs, clippy::pedantic)]

// From here on the name `ffcfe` is another crate's, as when the dependency is renamed.
extern crate core as ffcfe;
extern crate ffcfe as renamed;

use renamed::{Step, ffcfe_method};

/// Checks one step of 0.1 of q'' = −q from (1, 0).
#[track_caller]
fn assert_harmonic(state: &[f64]) {
    assert!(
        (state[0] - 0.1_f64.cos()).abs() < 1e-9 && (state[1] + 0.1_f64.sin()).abs() < 1e-9,
        "{state:?}"
    );
}

macro_rules! assert_steps {
    ($system:expr) => {{
        let mut run = $system.stepper([1.0, 0.0], Step::new(0.1)).unwrap();
        run.step().unwrap();
        assert_harmonic(run.state());
    }};
}

/// Every name that emitted code might rely on means something else here.
#[no_implicit_prelude]
#[allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]
mod hostile {
    macro_rules! shadow {
        (types $($name:ident)*) => { $(struct $name;)* };
        (constants $($name:ident)*) => { $(const $name: () = ();)* };
    }
    shadow!(types Result Option Ok Err Some None Step Stepper Error Problem Operator Vec FnMut Clone Copy Debug V Y F J);
    shadow!(types f32 f64 u8 u64 i128 usize bool str core rt renamed ffcfe);
    shadow!(constants c t y y0 dy x g z f h out step jacobian model visit v0 hi lo d n k SCHEME);

    shadow!(types unit);
    static fixed: () = ();
    struct tuple(());

    // Each of these names becomes a local of a kernel.
    ::renamed::ffcfe_method! {
        CFE, r = 3, name = Locals, q = [unit], p = [fixed], params = [tuple, None, f64],
        let c = tuple*None, let Some = unit^2 + fixed^2, let Locals = cos(f64*t),
        H = Some/2 + c*sin(Some) + tuple*Locals*unit + None*fixed^4
    }
    ::renamed::ffcfe_method!(CFE, r = 3, name = Closure);
    ::renamed::ffcfe_method!(
        CFE,
        r = 3,
        h = 0.1,
        name = Literal,
        q = [x],
        p = [y],
        H = (x ^ 2 + y ^ 2) / 2
    );
    ::renamed::ffcfe_method!(
        CFE,
        r = 3,
        integrals = moments,
        name = Moments,
        q = [x],
        p = [y],
        params = [k],
        H = (x ^ 2 + y ^ 2) / 2 + k * sin(pi * x)
    );
    ::renamed::ffcfe_method! {
        CFE, r = 3, name = Chain, q = [x[n]], p = [y[n]], params = [k[n]], operators = [d],
        H = quad(d, x) + sum(i in 0..n, y[i]^2/2 + k[i]*x[(i + n/2) % n]^2)
    }
}

#[test]
fn the_users_items_do_not_matter() {
    let f = |_: f64, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [y[1], -y[0]];
    let mut run = hostile::Closure::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    run.step().unwrap();
    assert_harmonic(run.state());

    let mut run = hostile::Literal {}.stepper([1.0, 0.0]).unwrap();
    run.step().unwrap();
    assert_harmonic(run.state());

    assert_steps!(hostile::Moments { k: 0.0 });
    assert_steps!(hostile::Locals {
        tuple: 0.0,
        None: 0.0,
        f64: 1.0
    });
    let d = renamed::Operator::banded([[0.25].into()]).unwrap();
    assert_steps!(hostile::Chain {
        n: 1,
        k: [0.25].into(),
        d
    });
}

#[test]
fn any_name_serves_for_a_variable_or_a_param() {
    ffcfe_method! {
        CFE, r = 3, name = V, q = [h], p = [y], params = [r, step, omega, c, y0, K, type, r#fn, H, q],
        H = (r*step*omega*c*y0*K*h^2 + type*r#fn*H*q*y^2)/2,
    }
    assert_steps!(V {
        r: 2.0,
        step: 0.5,
        omega: 4.0,
        c: 0.25,
        y0: 8.0,
        K: 0.125,
        r#type: 0.5,
        r#fn: 2.0,
        H: 4.0,
        q: 0.25
    });
}

#[test]
fn the_users_names_do_not_meet_ours() {
    ffcfe_method! {
        CFE, r = 1, name = Clash, q = [__y, __out], p = [__c, r#loop], params = [__v0, __rt, gen],
        let __t = __y*__out, let r#match = __c + __v0*loop, let __square_loop = sin(t*__t),
        let __sqrt_match = exp(loop^2), let V(i) = cos(i*__y),
        H = __t*sqrt(match) + __rt*__square_loop*loop^2 + gen*__sqrt_match + V(1)*V(2)
    }
    let system = Clash {
        __v0: 2.0,
        __rt: 3.0,
        r#gen: 4.0,
    };
    let run = system.stepper([0.1, 0.2, 0.3, 0.4], Step::new(0.1).start(5.0));
    let expected = 0.02 * 1.1_f64.sqrt()
        + 3.0 * 0.1_f64.sin() * 0.16
        + 4.0 * 0.16_f64.exp()
        + 0.1_f64.cos() * 0.2_f64.cos();
    assert!((run.unwrap().energy() - expected).abs() < 1e-14);
}

#[test]
fn fragments_of_another_macro_keep_their_meaning() {
    macro_rules! oscillator {
        ($(#[$doc:meta])* $vis:vis $name:ident, $space:path, $r:expr, $scalar:ty, $pair:meta, $list:expr, $q:ident, $sum:expr, $sign:literal) => {
            ffcfe_method!($(#[$doc])* $space, r = $r, name = $vis $name, scalar = $scalar, $pair, p = $list, q = [$q], H = ($sum^2 + $sign^2*p^2)/2);
        };
    }
    oscillator!(
        /// Without the invisible brackets, H would have the terms 2q, −q² and −p².
        pub(crate) Fed, CFE, 3, f64, integrals = exact, [p], q, 2 * q - q, -1
    );
    macro_rules! chain {
        ($sites:expr, $next:expr) => {
            ffcfe_method!(CFE, r = 3, name = Ring, q = [q[1]], p = [p[1]], H = sum(i in $sites, p[i]^2 + q[$next % 1]^2)/2);
        };
    }
    chain!(0..2 - 1, i + 1);

    assert_steps!(Fed {});
    assert_steps!(Ring {});
}

#[test]
fn attributes_reach_the_type_and_its_fields() {
    ffcfe_method! {
        /// A spring.
        #[derive(Default)]
        CFE, r = 3, name = Spring, q = [q], p = [p],
        params = [
            /// What the stiffness exceeds 1 by.
            excess,
        ],
        H = p^2/2 + (1 + excess)*q^2/2,
    }
    // Would clash with the one above, if any part of it were kept.
    ffcfe_method!(
        #[cfg(any())]
        CFE,
        r = 1,
        name = Spring,
        q = [q],
        p = [p],
        H = p
    );
    assert_steps!(Spring::default());
}

/// Public and undocumented, or private and unused: neither may warn.
pub mod quiet {
    renamed::ffcfe_method!(TF, r = 2);
    renamed::ffcfe_method!(CFE, r = 1, name = pub(self) Unused, scalar = f32);
    renamed::ffcfe_method!(CFE, r = 1, name = pub(super) Empty, q = [q], p = [p], params = [unused], H = 0);
    renamed::ffcfe_method!(
        CFE,
        r = 1,
        name = Root,
        y = [a, b, c],
        S = [[0, 1, 0], [-1, 0, 2], [0, -2, 0]],
        H = sin(1) * sqrt(a) + 2 ^ (1 / 3) * c
    );
    renamed::ffcfe_method!(
        CFE,
        r = 1,
        name = Idle,
        q = [q[n]],
        p = [p[n]],
        params = [m[k]],
        operators = [a],
        H = n
    );
    renamed::ffcfe_method! {
        CFE, r = 1, name = Loud, q = [Q[N]], p = [_p[N]], params = [ω, foo[N]],
        let Unused = 1/ω, let __model = ω^2, let __size0 = 2*ω, let D(i) = Q[i + 1] - Q[i],
        H = sum(i in 1..N, __model*D(i)^2*D(i - 1)^2 + __size0*foo[i]*_p[i]*_p[i - 1]/N)
    }
}
