//! A mistake in the macro is one compile error, on the user's own token.
//!
//! Each program in `ui/` is checked against the library that Cargo has built for these tests.
//! `trybuild` would build it again, with every dev-dependency. `UI=overwrite` accepts new messages.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn files(directory: &Path, prefix: &str, extension: &str) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(directory)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths.filter(move |path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with(prefix) && name.ends_with(extension)
    })
}

/// What rustc says about `program`, without its closing summary.
fn messages(program: &Path) -> String {
    let test = env::current_exe().unwrap();
    let dependencies = test.parent().unwrap();
    // Cargo has just brought one up to date, so the newest is of the present sources.
    let library = files(dependencies, "libffcfe-", ".rlib")
        .max_by_key(|path| path.metadata().unwrap().modified().unwrap())
        .expect("Cargo puts the library beside the test");
    let output = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()))
        .args([
            "--edition=2024",
            "--emit=metadata",
            "--diagnostic-width=140",
        ])
        .args(["--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(format!("-Ldependency={}", dependencies.display()))
        .arg(format!("--extern=ffcfe={}", library.display()))
        .arg(program)
        .output()
        .unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    let (messages, _) = messages
        .split_once("\nerror: aborting due to")
        .unwrap_or_else(|| panic!("{} gives no error:\n{messages}", program.display()));
    messages.to_owned()
}

#[test]
fn each_mistake_gives_one_error() {
    let programs: Vec<_> = files(Path::new("tests/ui"), "", ".rs").collect();
    assert!(!programs.is_empty());
    for program in programs {
        let (found, record) = (messages(&program), program.with_extension("stderr"));
        if env::var_os("UI").is_some_and(|value| value == "overwrite") {
            fs::write(&record, &found).unwrap();
        }
        assert!(
            found == fs::read_to_string(&record).unwrap(),
            "the messages differ from {}:\n{found}",
            record.display()
        );
    }
}
