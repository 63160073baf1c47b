//! Reruns the four experiments of Li and Wu (2016), and draws the paper's figures.
//!
//! `cargo run --release --example paper -- --out DIR`

mod chart;
mod experiments;
mod figures;
mod results;

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use experiments::{Experiment, Fallible, Grid, Method};
use results::Results;

const USAGE: &str = "\
Usage: cargo run --release --example paper -- --out DIR

Reruns the experiments of Li and Wu (2016), and writes results.csv, kepler.svg, duffing.svg,
fpu.svg and nls.svg into DIR, which is created if need be.";

enum Request {
    Help,
    Run { out: PathBuf },
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = match parse(&arguments) {
        Ok(Request::Help) => writeln!(io::stdout(), "{USAGE}").map_err(Into::into),
        Ok(Request::Run { out }) => run(&out),
        Err(mistake) => {
            eprintln!("error: {mistake}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    if let Err(error) = outcome {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn parse(arguments: &[OsString]) -> Result<Request, String> {
    if arguments
        .iter()
        .any(|word| word == "--help" || word == "-h")
    {
        return Ok(Request::Help);
    }
    let unexpected = |word: &OsString| Err(format!("unexpected argument `{}`", word.display()));
    match arguments {
        [] => Err("`--out DIR` is required".into()),
        [flag, ..] if flag != "--out" => unexpected(flag),
        [_, _, extra, ..] => unexpected(extra),
        [_, out] if !out.is_empty() => Ok(Request::Run { out: out.into() }),
        _ => Err("`--out` needs a directory".into()),
    }
}

fn run(out: &Path) -> Fallible<()> {
    let start = Instant::now();
    fs::create_dir_all(out)
        .map_err(|error| format!("cannot create the directory {}: {error}", out.display()))?;
    let save = |name: &str, text: String| {
        let path = out.join(name);
        fs::write(&path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))
    };

    let results = run_experiments()?;
    save("results.csv", results::csv(&results))?;
    for figure in results.chunk_by(|a, b| a.problem().name() == b.problem().name()) {
        let name = figure[0].problem().name();
        save(&format!("{name}.svg"), figures::figure(figure).to_svg()?)?;
    }

    let mut stdout = io::stdout();
    let nls = Experiment::nls();
    match Grid::new(&*nls.problem, nls.step_sizes[0])?.time(Method::Tfcfe2) {
        Ok(time) => writeln!(stdout, "The NLS run with TFCFE2 takes {time:.2?}.")?,
        Err(error) => writeln!(stdout, "The NLS run with TFCFE2 failed: {error}")?,
    }
    let (out, time) = (out.display(), start.elapsed());
    writeln!(
        stdout,
        "Wrote results.csv and the figures to {out}, in {time:.1?} altogether."
    )?;
    Ok(())
}

/// Prints each experiment's table as soon as it is complete, above a progress bar.
fn run_experiments() -> Fallible<Vec<Results>> {
    let experiments = Experiment::all();
    let runs: usize = experiments
        .iter()
        .map(|it| it.methods.len() * it.step_sizes.len())
        .sum();
    let progress = ProgressBar::new(runs as u64)
        .with_style(ProgressStyle::with_template(
            "{bar:30} run {pos} of {len}: {msg}",
        )?)
        .with_finish(ProgressFinish::AndClear);
    let mut all = Vec::new();
    for experiment in experiments {
        let name = experiment.problem.name();
        let results = Results::of(experiment, |method, h| {
            progress.set_message(format!("{name}, {method}, h = {h}"));
            progress.inc(1);
        })?;
        progress.suspend(|| writeln!(io::stdout(), "{results}"))?;
        all.push(results);
    }
    Ok(all)
}
