//! The command `ffcfe-codegen`.

mod arguments;
mod failure;
mod overview;
mod source;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use ffcfe_codegen::{Evaluation, Formulas, Tableau, TableauOptions};

use arguments::{Arguments, Command};
use failure::Failure;

fn main() -> ExitCode {
    let output = Arguments::parse().command.map_or_else(overview::text, run);
    match output.and_then(|text| print(&text)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report(&format!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<String, Failure> {
    match command {
        Command::Table {
            method,
            nodes,
            digits,
            degree,
            format,
        } => {
            let (space, nu) = method.space_and_nu()?;
            let mut options = TableauOptions::default();
            options.nodes = nodes;
            options.digits = digits.unwrap_or(format.default_digits());
            options.degree = degree;
            let tableau = Tableau::new(&space, &nu, &options)?;
            if tableau.is_at_pole() {
                report(&format!(
                    "note: nu = {nu} is a pole of the interpolants, so l and its moments are left out"
                ));
            }
            Ok(tableau.render(format.into()))
        }
        Command::Eval {
            method,
            tau,
            sigma,
            digits,
        } => {
            let (space, nu) = method.space_and_nu()?;
            let Evaluation { a, p, l, .. } = Evaluation::new(&space, &nu, &tau, &sigma, digits)?;
            let l = l
                .map(|l| format!("[\"{}\"]", l.join("\", \"")))
                .unwrap_or_else(|| {
                    let note = format!(
                        "nu = {nu} is a pole of the interpolants; A and P are regular there"
                    );
                    report(&format!("note: {note}"));
                    format!("null, \"note\": \"{note}\"")
                });
            Ok(format!("{{\"A\": \"{a}\", \"P\": \"{p}\", \"l\": {l}}}\n"))
        }
        Command::Formula {
            method,
            taylor,
            format,
        } => {
            let space = method.space()?;
            let formulas = match taylor {
                Some(order) => Formulas::taylor(&space, order)?,
                None => Formulas::closed(&space),
            };
            Ok(formulas.render(format.into()))
        }
        Command::Expand { file } => {
            let name = file.display();
            let text = source::read(&file).map_err(|error| format!("{name}: {error}"))?;
            Ok(ffcfe_codegen::expand_source(&text).map_err(|error| format!("{name}:{error}"))?)
        }
    }
}

/// A reader that has seen enough, like `head`, is no failure.
fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Unlike `eprintln!`, does not panic if standard error is closed.
fn report(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}
