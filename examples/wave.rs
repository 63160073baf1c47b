//! An oval ring soliton of the sine-Gordon equation u_tt = Δu − sin u, which collapses and radiates. It
//! writes wave.svg into the current directory.

use std::error::Error;
use std::f64::consts::TAU;

use ffcfe::{Step, ffcfe_method};

ffcfe_method! {
    name = SineGordon, q = [u[n, n]], p = [v[n, n]], params = [dx],
    let slope(a, b) = (b - a)/dx,
    H = sum(i in 0..n, sum(j in 0..n, v[i, j]^2/2 + 1 - cos(u[i, j])
        + (slope(u[i, j], u[(i + 1) % n, j])^2 + slope(u[i, j], u[i, (j + 1) % n])^2)/2)),
}

const N: usize = 128;
const DX: f64 = 0.25;
const TIMES: [f64; 4] = [0.0, 7.0, 12.0, 20.0];
const FILE: &str = "wave.svg";

/// The shades on each side of u = 0, up to 2π.
const SHADES: i32 = 12;

fn main() -> Result<(), Box<dyn Error>> {
    let mut y0 = vec![0.0; 2 * N * N];
    for (site, u) in y0[..N * N].iter_mut().enumerate() {
        let [y, x] = [site / N, site % N].map(|i| DX * (i as f64 - N as f64 / 2.0));
        *u = 4.0 * (6.0 - (x / 1.5).hypot(y)).exp().atan();
    }
    let mut run = SineGordon { n: N, dx: DX }.stepper(y0, Step::adaptive(1e-6))?;

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='1096' height='324' viewBox='-8 -16 548 162' font-family='sans-serif' font-size='8' text-anchor='middle' shape-rendering='crispEdges'>
<rect x='-8' y='-16' width='548' height='162' fill='white'/>
<text x='266' y='140'>A ring soliton on a periodic square of side 32. u runs from −2π (blue) to 2π (red).</text>\n",
    );
    for (panel, t) in TIMES.into_iter().enumerate() {
        run.advance_to(t)?;
        println!("t = {t}: H = {:.10}", run.energy());
        let left = panel * (N + 7);
        let cells = cells(&run.state()[..N * N]);
        svg += &format!(
            "<g transform='translate({left})'><text x='64' y='-5'>t = {t}</text>\n{cells}"
        );
        svg += "<rect width='128' height='128' fill='none' stroke='gray' stroke-width='.5'/></g>\n";
    }
    std::fs::write(FILE, svg + "</svg>\n")?;
    println!("Wrote {FILE}");
    Ok(())
}

/// One path for each shade, with a stroke for each stretch of a row that has it.
fn cells(u: &[f64]) -> String {
    let shade = |u: &f64| ((u / TAU * f64::from(SHADES)).round() as i32).clamp(-SHADES, SHADES);
    let mut svg = String::new();
    for level in (-SHADES..=SHADES).filter(|&level| level != 0) {
        let mut path = String::new();
        for (y, row) in u.chunks(N).enumerate() {
            let mut x = 0;
            for stretch in row.chunk_by(|a, b| shade(a) == shade(b)) {
                if shade(&stretch[0]) == level {
                    path += &format!("M{x} {y}.5h{}", stretch.len());
                }
                x += stretch.len();
            }
        }
        let colour = if level > 0 { "#b2182b" } else { "#14419b" };
        let opacity = (f64::from(level.abs()) / f64::from(SHADES)).sqrt();
        svg += &format!("<path stroke='{colour}' stroke-opacity='{opacity:.2}' d='{path}'/>\n");
    }
    svg
}
