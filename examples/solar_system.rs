//! The Sun and the five outer bodies for 2000 years. It draws the first 250 into solar_system.svg, in the
//! current directory.

use std::error::Error;

use ffcfe::{Step, ffcfe_method};

ffcfe_method! {
    name = Bodies, q = [q[n, 3]], p = [p[n, 3]], params = [g, m[n]],
    let r = sqrt(sum(k in 0..3, (q[i, k] - q[j, k])^2)),
    H = sum(i in 0..n, sum(k in 0..3, p[i, k]^2)/(2*m[i]) - sum(j in 0..i, g*m[i]*m[j]/r)),
}

const FILE: &str = "solar_system.svg";

/// Name, colour, mass, position and velocity, in solar masses, AU and days.
type Body = (&'static str, &'static str, f64, [f64; 3], [f64; 3]);

/// On 5 September 1994, from Hairer, Lubich and Wanner, *Geometric Numerical Integration*.
#[rustfmt::skip]
const BODIES: [Body; 6] = [
    ("Sun", "#e0a000", 1.00000597682, [0.0; 3], [0.0; 3]),
    ("Jupiter", "#de5514", 9.54786104043e-4, [-3.5023653, -3.8169847, -1.5507963], [0.00565429, -0.00412490, -0.00190589]),
    ("Saturn", "#9a7b2f", 2.85583733151e-4, [9.0755314, -3.0458353, -1.6483708], [0.00168318, 0.00483525, 0.00192462]),
    ("Uranus", "#149669", 4.37273164546e-5, [8.3101420, -16.2901086, -7.2521278], [0.00354178, 0.00137102, 0.00055029]),
    ("Neptune", "#195fc8", 5.17759138449e-5, [11.4707666, -25.7294829, -10.8169456], [0.00288930, 0.00114527, 0.00039677]),
    ("Pluto", "#af50b9", 1.0 / 1.3e8, [-15.5387357, -25.2225594, -3.1902382], [0.00276725, -0.00170702, -0.00136504]),
];

fn main() -> Result<(), Box<dyn Error>> {
    let system = Bodies {
        n: BODIES.len(),
        g: 2.95912208286e-4,
        m: BODIES.map(|body| body.2).to_vec(),
    };
    let positions = BODIES.iter().flat_map(|body| body.3);
    let momenta = BODIES.iter().flat_map(|body| body.4.map(|v| body.2 * v));
    let mut run = system.stepper(
        Vec::from_iter(positions.chain(momenta)),
        Step::adaptive(1e-12),
    )?;
    let energy = run.energy();

    let mut orbits = BODIES.map(|_| Vec::new());
    for sample in run.sample((0..=730).map(|k| 125.0 * f64::from(k))) {
        let (_, y) = sample?;
        for (body, orbit) in orbits.iter_mut().enumerate() {
            orbit.push(on_page([0, 1, 2].map(|k| y[3 * body + k] - y[k])));
        }
    }
    run.advance_to(2000.0 * 365.25)?;
    println!(
        "After {} steps H has changed by {:.0e} of itself.",
        run.stats().steps,
        (run.energy() / energy - 1.0).abs()
    );

    std::fs::write(FILE, picture(&orbits))?;
    println!("Wrote {FILE}");
    Ok(())
}

/// From equatorial coordinates to the plane of the ecliptic, in tenths of an AU.
fn on_page([x, y, z]: [f64; 3]) -> [f64; 2] {
    let (sin, cos) = 23.44_f64.to_radians().sin_cos();
    [10.0 * x, -10.0 * (cos * y + sin * z)]
}

fn picture(orbits: &[Vec<[f64; 2]>]) -> String {
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='600' height='620' viewBox='-380 -560 900 930' font-family='sans-serif' font-size='20'>
<rect x='-380' y='-560' width='900' height='930' fill='white'/>
<text x='70' y='-515' font-size='26' text-anchor='middle'>The outer solar system, 1994 to 2244</text>
<path d='M380 330h100' stroke='black' stroke-width='2'/><text x='430' y='320' text-anchor='middle'>10 AU</text>\n",
    );
    for ((name, colour, ..), orbit) in BODIES.iter().zip(orbits) {
        let points: String = orbit
            .iter()
            .map(|[x, y]| format!("{x:.1},{y:.1} "))
            .collect();
        let [x, y] = orbit[0];
        svg += &format!(
            "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='1.5'/>\n"
        );
        svg += &format!(
            "<g fill='{colour}' transform='translate({x:.1} {y:.1})'><circle r='6'/><text y='26' text-anchor='middle'>{name}</text></g>\n"
        );
    }
    svg + "</svg>\n"
}
