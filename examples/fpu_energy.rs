//! In the Fermi–Pasta–Ulam chain, energy passes slowly from one stiff spring to the next, while
//! their total hardly changes. It writes fpu_energy.svg into the current directory.

use std::error::Error;

use ffcfe::{Step, ffcfe_method};
use plotters::prelude::*;

// Stiff linear springs alternate with soft cubic ones, between two walls. Stiff spring i has its
// centre at x[i], and the extension y[i].
ffcfe_method! {
    TF, r = 4, name = Chain,
    q = [x[3], y[3]], p = [u[3], v[3]], params = [w],
    H = sum(i in 0..3, (u[i]^2 + v[i]^2 + w^2*y[i]^2)/2)
      + sum(i in 0..2, (x[i + 1] - y[i + 1] - x[i] - y[i])^4/4)
      + (x[0] - y[0])^4/4 + (x[2] + y[2])^4/4,
}

const OMEGA: f64 = 50.0;
const END: f64 = 200.0;
const FILE: &str = "fpu_energy.svg";

/// A time, and the energy of each stiff spring followed by their total.
type Sample = (f64, [f64; 4]);

fn main() -> Result<(), Box<dyn Error>> {
    // Only the first spring is excited.
    let [x, y, u, v] = [1.0, 1.0 / OMEGA, 1.0, 1.0].map(|first| [first, 0.0, 0.0]);
    let step = Step::new(0.025).omega(OMEGA);
    let mut run = Chain { w: OMEGA }.stepper([x, y, u, v].concat(), step)?;
    let energy = run.energy();

    let mut samples = vec![(0.0, stiff_energies(run.state()))];
    while run.time() < END {
        run.advance(10)?;
        samples.push((run.time(), stiff_energies(run.state())));
    }
    draw(&samples)?;
    println!(
        "Wrote {FILE}. H has changed by {:.1e}.",
        run.energy() - energy
    );
    Ok(())
}

fn stiff_energies(state: &[f64]) -> [f64; 4] {
    let (y, v) = (&state[3..6], &state[9..12]);
    let [a, b, c] = [0, 1, 2].map(|i| (v[i].powi(2) + (OMEGA * y[i]).powi(2)) / 2.0);
    [a, b, c, a + b + c]
}

fn draw(samples: &[Sample]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(FILE, (1600, 800)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .caption(
            "Fermi–Pasta–Ulam chain: the energy of the stiff springs",
            ("sans-serif", 40),
        )
        .margin(30)
        .x_label_area_size(80)
        .y_label_area_size(100)
        .build_cartesian_2d(0.0..END, 0.0..1.15)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(229, 231, 235))
        .label_style(("sans-serif", 28))
        .x_label_formatter(&|t| format!("{t:.0}"))
        .x_desc("time t")
        .y_desc("energy")
        .draw()?;
    let curves = [
        ("spring 1", RGBColor(25, 95, 200)),
        ("spring 2", RGBColor(222, 85, 20)),
        ("spring 3", RGBColor(20, 150, 105)),
        ("total", RGBColor(115, 120, 128)),
    ];
    for (i, (name, colour)) in curves.into_iter().enumerate() {
        let points = samples.iter().map(|(t, energies)| (*t, energies[i]));
        chart
            .draw_series(LineSeries::new(points, colour.stroke_width(2)))?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 22, y)], colour.stroke_width(5)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::MiddleLeft)
        .label_font(("sans-serif", 28))
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}
