//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use ffcfe_codegen::{Exact, Family, Notation, Space, TableauFormat};

use crate::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  ffcfe-codegen table TF --r 3 --nu 0.5 --format c
  ffcfe-codegen eval TF2 --r 4 --nu pi/4 --tau 0.3 --sigma 0.71 --digits 40
  ffcfe-codegen formula 'span[1, cos(w*t), sin(w*t)]' --taylor 6 --format latex
  ffcfe-codegen expand duffing.txt";

/// Coefficients of the functionally-fitted energy-preserving methods of Li and Wu (2016).
///
/// Without a command, prints tables of the paper's seven methods.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print nodes, weights, A at the stages, the interpolants and the moments
    Table {
        #[command(flatten)]
        method: MethodAtNu,
        /// Size of the Gauss rule, 1 to 128 [default: 2r]
        #[arg(long, value_name = "S")]
        nodes: Option<usize>,
        /// Significant digits, 1 to 200; every one is right [default: 17, or 25 for rust and c]
        #[arg(long, value_name = "N")]
        digits: Option<usize>,
        /// List the moments for a polynomial H up to this degree, 2 to 4
        #[arg(long, value_name = "D", default_value_t = 2)]
        degree: usize,
        /// How to print the table
        #[arg(long, value_enum, ignore_case = true, default_value = "text")]
        format: TableFormat,
    },
    /// Print A(tau, sigma), P(tau, sigma) and the interpolants l(tau) as JSON
    Eval {
        #[command(flatten)]
        method: MethodAtNu,
        /// From 0 to 1, read exactly
        #[arg(long, allow_hyphen_values = true)]
        tau: Exact,
        /// From 0 to 1, read exactly
        #[arg(long, allow_hyphen_values = true)]
        sigma: Exact,
        /// Significant digits, 1 to 200; every one is right
        #[arg(long, value_name = "N", default_value_t = 17)]
        digits: usize,
    },
    /// Print A, P and the interpolants as formulas in tau, sigma and nu
    Formula {
        #[command(flatten)]
        method: Method,
        /// Give the series through nu^N, with N at most 60, in place of the closed forms
        #[arg(long, value_name = "N")]
        taylor: Option<usize>,
        /// The notation
        #[arg(long, value_enum, ignore_case = true, default_value = "sympy")]
        format: FormulaFormat,
    },
    /// Print the Rust that ffcfe_method! emits, with its operation counts
    Expand {
        /// The macro's arguments, or the whole call; - reads standard input
        file: PathBuf,
    },
}

#[derive(Args)]
pub(crate) struct Method {
    /// CFE, TF, TF2, TF3, EF, or a span such as 'span[1, cos(w*t), sin(w*t)]'
    space: String,
    /// Dimension of the space, 1 to 8; the order is 2r. A span needs none
    #[arg(short, long)]
    r: Option<usize>,
    /// For TF3, the highest power of t beside cos and sin [default: 1]
    #[arg(short, long)]
    k: Option<usize>,
}

impl Method {
    pub(crate) fn space(&self) -> Result<Space, Failure> {
        let name = self.space.trim();
        let family = if name.contains('[') {
            None
        } else {
            Some(name.parse::<Family>()?)
        };
        let family = match (family, self.k) {
            (Some(Family::Tf3 { .. }), Some(k)) => Some(Family::Tf3 { k }),
            (_, Some(_)) => return Err("--k applies to TF3 only".into()),
            (family, None) => family,
        };
        if let Some(family) = family {
            let r = self
                .r
                .ok_or_else(|| format!("{name} needs its dimension, such as --r 4"))?;
            return Ok(Space::new(family, r)?);
        }
        let space =
            ffcfe_codegen::parse_span(name).map_err(|error| format!("in the span, at {error}"))?;
        match self.r {
            Some(r) if r != space.r() => {
                Err(format!("--r is {r}, but the span has dimension {}", space.r()).into())
            }
            _ => Ok(space),
        }
    }
}

#[derive(Args)]
pub(crate) struct MethodAtNu {
    #[command(flatten)]
    method: Method,
    /// omega*h, read exactly: 0.5, 1/3, 1e-9, pi/4. At most 1e6 in most trigonometric spaces, and else
    /// 100 over the largest multiple of omega. CFE needs none
    #[arg(long, allow_hyphen_values = true)]
    nu: Option<Exact>,
}

impl MethodAtNu {
    pub(crate) fn space_and_nu(self) -> Result<(Space, Exact), Failure> {
        let space = self.method.space()?;
        if space.is_fitted() && self.nu.is_none() {
            return Err("this space depends on nu = omega*h: give it, such as --nu 0.5".into());
        }
        Ok((space, self.nu.unwrap_or_default()))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum TableFormat {
    Text,
    Json,
    Csv,
    Rust,
    C,
}

impl TableFormat {
    /// A compiler rounds the digits a second time, so source code gets some to spare.
    pub(crate) fn default_digits(self) -> usize {
        if matches!(self, Self::Rust | Self::C) {
            25
        } else {
            17
        }
    }
}

impl From<TableFormat> for TableauFormat {
    fn from(format: TableFormat) -> Self {
        match format {
            TableFormat::Text => Self::Text,
            TableFormat::Json => Self::Json,
            TableFormat::Csv => Self::Csv,
            TableFormat::Rust => Self::Rust,
            TableFormat::C => Self::C,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum FormulaFormat {
    Sympy,
    Latex,
    Mathematica,
}

impl From<FormulaFormat> for Notation {
    fn from(format: FormulaFormat) -> Self {
        match format {
            FormulaFormat::Sympy => Self::Sympy,
            FormulaFormat::Latex => Self::Latex,
            FormulaFormat::Mathematica => Self::Mathematica,
        }
    }
}
