//! The Poincaré section x = 0 of the Hénon–Heiles system, at an energy where regular orbits and
//! chaos lie side by side. It writes henon_heiles.svg into the current directory.

use std::error::Error;

use ffcfe::{Crossing, Step, ffcfe_method};

ffcfe_method! {
    TF, r = 4, name = HenonHeiles,
    q = [x, y], p = [u, v],
    H = (u^2 + v^2 + x^2 + y^2)/2 + x^2*y - y^3/3,
}

const ENERGY: f64 = 1.0 / 8.0;
const FILE: &str = "henon_heiles.svg";

/// Each orbit's first point (y, v), its length in time, and its colour.
const ORBITS: [([f64; 2], f64, &str); 12] = [
    ([-0.1, 0.0], 40_000.0, "#8a919c"),
    ([0.0, 0.0], 4_000.0, "#0f235f"),
    ([0.06, 0.0], 4_000.0, "#14419b"),
    ([0.12, 0.0], 3_000.0, "#195fc8"),
    ([0.18, 0.0], 2_000.0, "#2f87dc"),
    ([0.24, 0.0], 1_500.0, "#46aaeb"),
    ([0.0, 0.2], 2_000.0, "#de5514"),
    ([0.0, -0.2], 2_000.0, "#de5514"),
    ([0.0, 0.225], 1_200.0, "#f0aa1e"),
    ([0.0, -0.225], 1_200.0, "#f0aa1e"),
    ([-0.3, 0.0], 3_000.0, "#af50b9"),
    ([-0.335, 0.0], 4_000.0, "#149669"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut svg = frame();
    for (start, duration, colour) in ORBITS {
        svg += &dots(&section(start, duration)?, colour);
    }
    std::fs::write(FILE, svg + "</svg>\n")?;
    println!("Wrote {FILE}");
    Ok(())
}

/// The points (y, v) at which an orbit passes x = 0 upwards.
fn section([y, v]: [f64; 2], duration: f64) -> Result<Vec<[f64; 2]>, ffcfe::Error> {
    let u = (2.0 * ENERGY - v * v - y * y + 2.0 * y.powi(3) / 3.0).sqrt();
    let mut run = HenonHeiles {}.stepper([0.0, y, u, v], Step::new(0.25).omega(1.0))?;
    let mut points = Vec::new();
    while let Some(event) = run.next_event(|_t, state| state[0], Crossing::Rising, duration)? {
        let [_, y, _, v] = event.y;
        points.push([y, v]);
    }
    Ok(points)
}

/// One path of empty strokes with round ends, which is far shorter than a circle for each point.
fn dots(points: &[[f64; 2]], colour: &str) -> String {
    let dot = |[y, v]: &[f64; 2]| format!("M{:.0} {:.0}h.1", 1000.0 * y, -1000.0 * v);
    let path: String = points.iter().map(dot).collect();
    format!("<path stroke='{colour}' stroke-width='4' stroke-linecap='round' d='{path}'/>\n")
}

/// The start of a picture in which (y, v) lies at (1000y, −1000v), with its axes and labels.
fn frame() -> String {
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='710' height='660' viewBox='-660 -650 1420 1320'
  font-family='sans-serif' font-size='28' text-anchor='middle' fill='#282c34'>
<rect x='-660' y='-650' width='1420' height='1320' fill='white'/>
<path d='M-500 -550V550H720' fill='none' stroke='#737880' stroke-width='2'/>
<text x='110' y='-585' font-size='38'>Hénon–Heiles system: the section x = 0 at H = 1/8</text>
<text x='110' y='645' font-size='32'>position y</text>
<text y='-610' font-size='32' transform='rotate(-90)'>momentum v</text>\n",
    );
    for at in (-400..=600).step_by(200) {
        let (value, up) = (f64::from(at) / 1000.0, -at);
        svg += &format!("<path d='M{at} 550v10' stroke='#737880' stroke-width='2'/>");
        svg += &format!("<text x='{at}' y='595'>{value}</text>\n");
        if at < 550 {
            svg += &format!("<path d='M-510 {up}h10' stroke='#737880' stroke-width='2'/>");
            svg += &format!("<text x='-520' y='{up}' dy='10' text-anchor='end'>{value}</text>\n");
        }
    }
    svg
}
