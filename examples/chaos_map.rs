//! Where the Hénon–Heiles system is chaotic: the largest Lyapunov exponent of the orbits through the
//! section x = 0, on all cores. It writes chaos_map.svg into the current directory.

use std::error::Error;

use ffcfe::{Ensemble, Step, ffcfe_method};
use indicatif::ProgressIterator;

ffcfe_method! {
    name = HenonHeiles, q = [x, y], p = [u, v],
    H = (u^2 + v^2 + x^2 + y^2)/2 + x^2*y - y^3/3,
}

const ENERGY: f64 = 1.0 / 8.0;
const DURATION: f64 = 1500.0;
const FILE: &str = "chaos_map.svg";

/// The side of a cell, and the exponent that gets the darkest shade.
const CELL: f64 = 0.01;
const DARKEST: f64 = 0.08;

fn main() -> Result<(), Box<dyn Error>> {
    let mut svg = frame();
    for row in (-50..51).progress() {
        let cells: Vec<_> = (-45..70)
            .filter_map(|column| Some((column, start(column, row)?)))
            .collect();
        let members = cells.iter().map(|&(_, y0)| (HenonHeiles {}, y0));
        let exponents = Ensemble::new(members, Step::adaptive(1e-6))?.par_lyapunov(DURATION)?;
        let mut shades = Vec::new();
        for exponent in exponents {
            shades.push((8.0 * exponent? / DARKEST).clamp(0.0, 8.0) as u8);
        }
        let mut left = cells.first().map_or(0, |cell| cell.0 as isize);
        for stretch in shades.chunk_by(|a, b| a == b) {
            let colour = colour(stretch[0]);
            let width = stretch.len();
            svg += &format!("<path stroke='{colour}' d='M{left} {}h{width}'/>", -row);
            left += width as isize;
        }
    }
    std::fs::write(FILE, svg + "\n</svg>\n")?;
    println!("Wrote {FILE}");
    Ok(())
}

/// The state in a cell, if the energy allows one.
fn start(column: i32, row: i32) -> Option<[f64; 4]> {
    let y = CELL * (f64::from(column) + 0.5);
    let v = CELL * f64::from(row);
    let square = 2.0 * ENERGY - v * v - y * y + 2.0 * y.powi(3) / 3.0;
    (square > 0.0).then(|| [0.0, y, square.sqrt(), v])
}

fn colour(shade: u8) -> &'static str {
    [
        "#dbe7f3", "#fed976", "#feb24c", "#fd8d3c", "#fc4e2a", "#e31a1c", "#bd0026", "#800026",
        "#400013",
    ][usize::from(shade)]
}

/// The start of a picture whose unit is a cell, with its axes and its legend.
fn frame() -> String {
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='800' height='660' viewBox='-62 -64 160 132' font-family='sans-serif' font-size='3' text-anchor='middle' shape-rendering='crispEdges'>
<rect x='-62' y='-64' width='160' height='132' fill='white'/>
<path d='M-48 -54V54H72' fill='none' stroke='gray' stroke-width='.2'/>
<text x='18' y='-58' font-size='3.8'>Hénon–Heiles system: the largest Lyapunov exponent at H = 1/8</text>
<text x='12' y='64'>position y</text><text y='-58' transform='rotate(-90)'>momentum v</text>\n",
    );
    for at in (-40..=60).step_by(20) {
        let value = f64::from(at) / 100.0;
        svg += &format!("<text x='{at}' y='58.5'>{value}</text>");
        if at < 50 {
            svg += &format!(
                "<text x='-49' y='{}' text-anchor='end'>{value}</text>\n",
                1 - at
            );
        }
    }
    for shade in 0..9 {
        let bottom = 27 - 6 * i32::from(shade);
        let value = DARKEST * f64::from(shade) / 8.0;
        svg += &format!(
            "<path stroke='{}' stroke-width='5' d='M81 {bottom}v-6'/>",
            colour(shade)
        );
        svg += &format!("<text x='89' y='{}'>{value:.2}</text>\n", bottom + 1);
    }
    svg
}
