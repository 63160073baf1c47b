//! The Rust peers: three crates' DOP853, and symplectic compositions.

mod composition;
mod dop853;
mod problems;
#[path = "../../protocol.rs"]
mod protocol;

use problems::{Chain, Duffing, Fpu, HenonHeiles, Kepler, Newtonian};
use protocol::Variant;

/// The solvers for a problem of `N` coordinates, so `D` = 2`N` components.
fn variants<P: Newtonian<N>, const N: usize, const D: usize>(
    problem: &'static str,
) -> [Variant; 5] {
    let variant = |name: &str, run| Variant {
        problem,
        name: name.into(),
        run,
    };
    [
        variant("DOP853: ivp", dop853::with_ivp::<P, N>),
        variant("DOP853: ode_solvers", dop853::with_ode_solvers::<P, N, D>),
        variant(
            "DOP853: differential-equations",
            dop853::with_differential_equations::<P, N, D>,
        ),
        variant("composition: order 8", |request| {
            composition::run::<P, N>(&composition::ORDER_8, request)
        }),
        variant("composition: order 10", |request| {
            composition::run::<P, N>(&composition::ORDER_10, request)
        }),
    ]
}

fn main() {
    let all = [
        variants::<Duffing, 1, 2>("duffing"),
        variants::<Fpu<2, 50>, 4, 8>("fpu50"),
        variants::<Fpu<2, 1000>, 4, 8>("fpu1000"),
        variants::<Kepler, 2, 4>("kepler"),
        variants::<HenonHeiles, 2, 4>("henon_heiles"),
        variants::<Fpu<128, 50>, 256, 512>("stiff_chain"),
        variants::<Chain, 256, 512>("uniform_chain"),
    ];
    protocol::serve(&all.into_iter().flatten().collect::<Vec<_>>());
}
