//! A mistake in the macro is one compile error, on the user's own token.
//!
//! The programs are in `ui/`. `UI=overwrite` accepts new messages.

mod rustc;

use std::path::Path;
use std::{env, fs};

/// What rustc says about `program`, without its closing summary.
fn messages(program: &Path) -> String {
    let output = rustc::with_library()
        .args(["--emit=metadata", "--diagnostic-width=140"])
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
    let programs: Vec<_> = rustc::files(Path::new("tests/ui"), "", ".rs").collect();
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
