//! Compiles a program against the library that Cargo has built for the tests. A crate of its own
//! would build that again, with every dev-dependency.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub fn files(directory: &Path, prefix: &str, extension: &str) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(directory)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths.filter(move |path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with(prefix) && name.ends_with(extension)
    })
}

/// A call of rustc that lacks only the program. It writes to `CARGO_TARGET_TMPDIR`.
pub fn with_library() -> Command {
    let test = env::current_exe().unwrap();
    let dependencies = test.parent().unwrap();
    // Cargo has just brought one up to date, so the newest is of the present sources.
    let library = files(dependencies, "libffcfe-", ".rlib")
        .max_by_key(|path| path.metadata().unwrap().modified().unwrap())
        .expect("Cargo puts the library beside the test");
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc
        .args(["--edition=2024", "--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(format!("-Ldependency={}", dependencies.display()))
        .arg(format!("--extern=ffcfe={}", library.display()));
    rustc
}
