//! A fixed step with exact integrals keeps an H that is no polynomial, or is an error.

use ffcfe::{Ensemble, Error, ffcfe_method};

use crate::fixtures::*;

macro_rules! kepler {
    ($($method:tt)+) => {
        ffcfe_method! { $($method)+, q = [x, y], p = [u, v], H = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2) }
    };
}

kepler!(TF, r = 8, name = Kepler);
kepler!(TF, r = 8, integrals = gauss(8), name = Rough);

ffcfe_method! {
    TF, r = 8, name = KeplerSite, q = [x[1], y[1]], p = [u[1], v[1]],
    H = sum(i in 0..1, (u[i]^2 + v[i]^2)/2 - 1/sqrt(x[i]^2 + y[i]^2)),
}

fn terms(y: &[f64]) -> [f64; 2] {
    [(y[2] * y[2] + y[3] * y[3]) / 2.0, -1.0 / y[0].hypot(y[1])]
}

/// The change of H, relative to the size of its terms.
fn change(before: &[f64], after: &[f64]) -> f64 {
    let [[a, b], [c, d]] = [before, after].map(terms);
    (c + d - a - b).abs() / (a - b).max(c - d)
}

fn pericentre(distance: f64) -> [f64; 4] {
    [distance, 0.0, 0.0, (2.0 / distance - 1.0).sqrt()]
}

#[test]
fn a_step_through_a_close_encounter_keeps_h_or_names_the_remedy() {
    let (mut kept, mut lost) = (0, 0);
    for (distance, h) in [0.01, 0.03, 0.1]
        .into_iter()
        .flat_map(|distance| [0.03, 0.125, 0.5].map(|h| (distance, h)))
    {
        let (y0, step) = (pericentre(distance), unit_omega(h));
        let runs = [
            basic(Kepler {}.stepper(y0, step)),
            basic(KeplerSite {}.stepper(y0, step)),
        ];
        let ends = runs.map(|run| {
            let mut run = run.unwrap();
            let result = run.advance(1);
            assert!(result.is_ok() || (run.time(), run.state()) == (0.0, y0.to_vec()));
            result.map(|()| run.state())
        });
        let mut short = Kepler {}.stepper(y0, unit_omega(1.0)).unwrap();
        let short = short.advance_to(h).map(|()| short.state().to_vec());
        let mut ensemble = Ensemble::new([(Kepler {}, y0)], step).unwrap();
        ensemble.advance(1);
        let member = ensemble.states().next().unwrap().map(|y| y.to_vec());
        for end in ends.into_iter().chain([short, member]) {
            match end {
                Ok(y) => (kept += 1, assert_close(&[change(&y0, &y)], &[0.0], 1e-3)),
                Err(error) => (
                    lost += i32::from(matches!(error, Error::EnergyLost { .. })),
                    assert_refused(Err::<(), _>(error), "shorter step"),
                ),
            };
        }
    }
    assert!(kept >= 12 && lost > 0, "{kept} {lost}");
}

#[test]
fn a_rule_that_was_asked_for_is_taken_at_its_word() {
    let y0 = pericentre(0.01);
    let end = basic(Rough {}.stepper(y0, unit_omega(0.125)))
        .unwrap()
        .after(1);
    assert!(change(&y0, &end) > 1e-2);
}
