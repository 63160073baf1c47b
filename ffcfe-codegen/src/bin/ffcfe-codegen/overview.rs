//! What the command prints without arguments.

use ffcfe_codegen::{Family, Space, Tableau, TableauOptions};

use crate::failure::Failure;

const METHODS: [(&str, Family, usize); 7] = [
    ("CFE2", Family::Cfe, 2),
    ("CFE3", Family::Cfe, 3),
    ("CFE4", Family::Cfe, 4),
    ("TFCFE2", Family::Tf, 2),
    ("TFCFE3", Family::Tf, 3),
    ("TFCFE4", Family::Tf, 4),
    ("TF2CFE4", Family::Tf2, 4),
];

const NU: &str = "0.5";

const INTRODUCTION: &str = "\
The seven methods of Li and Wu (2016), each with a Gauss rule of r + 1 nodes. A step solves

    Y[i] = y0 + h * sum_k b[k] A[i][k] f(sum_j l[k][j] Y[j]),    y1 = Y[r].
";

const NEXT: &str = "
Next, after `cargo run -p ffcfe-codegen --`:

    table TF --r 3 --nu pi/4 --digits 40 --format c     any space, nu and precision
    eval TF --r 3 --nu 0.5 --tau 0.3 --sigma 0.71       A, P and l at one point
    formula TF --r 3 --format latex                     closed forms; with --taylor N, series
    expand FILE                                         the Rust that ffcfe_method! emits
    --help                                              all options and limits
";

pub(crate) fn text() -> Result<String, Failure> {
    let mut text = INTRODUCTION.to_owned();
    for (name, family, r) in METHODS {
        let space = Space::new(family, r)?;
        let mut options = TableauOptions::default();
        options.nodes = Some(r + 1);
        options.digits = 10;
        let nu = if space.is_fitted() {
            format!(", at nu = {NU}")
        } else {
            String::new()
        };
        text += &format!("\n== {name}: {space}, order {}{nu} ==\n\n", 2 * r);
        for array in Tableau::new(&space, &NU.parse()?, &options)?.arrays() {
            if ["c", "b", "d", "A", "l"].contains(&array.name) {
                text += &array.to_string();
            }
        }
    }
    Ok(text + NEXT)
}
