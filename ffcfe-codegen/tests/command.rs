//! The command, as a shell sees it.

#![cfg(feature = "cli")]

mod reference;

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use reference::{agree, cases, number};

const SOURCE: &str = "// Duffing\nffcfe_method! {\n    CFE, r = 1, name = Duffing, q = [q], p = [p], params = [ω],\n    H = p^2/2 + ω^2*q^4,\n}\n";

fn start(arguments: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ffcfe-codegen"));
    command.args(arguments.split_whitespace());
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Standard output after a success, and standard error after a clean failure.
fn run_with(arguments: &str, input: &[u8]) -> Result<String, String> {
    let mut child = start(arguments);
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    match output.status.code() {
        Some(0) => Ok(stdout),
        Some(1 | 2) if stdout.is_empty() => Err(stderr),
        code => panic!("`{arguments}` ended with {code:?}: {stderr}"),
    }
}

fn run(arguments: &str) -> Result<String, String> {
    run_with(arguments, b"")
}

fn json(arguments: &str) -> serde_json::Value {
    serde_json::from_str(&run(arguments).unwrap()).unwrap()
}

#[test]
fn no_arguments_print_the_seven_methods() {
    let text = run("").unwrap();
    let names: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix("== ")?.split(':').next())
        .collect();
    assert_eq!(
        names,
        [
            "CFE2", "CFE3", "CFE4", "TFCFE2", "TFCFE3", "TFCFE4", "TF2CFE4"
        ]
    );
    assert_eq!(text.matches("A[i][k] =").count(), 7);
}

#[test]
fn eval_reproduces_the_reference() {
    for case in cases() {
        let point = format!("--nu {} --tau {} --sigma {}", case.nu, case.tau, case.sigma);
        let output = json(&format!(
            "eval {} --r {} {point} --digits 40",
            case.family,
            case.space.r()
        ));
        let values = [&output["A"], &output["P"]]
            .into_iter()
            .chain(output["l"].as_array().unwrap());
        let close = values.zip(&case.values).filter(|(value, expected)| {
            agree(&number(value.as_str().unwrap()), &number(expected), 38)
        });
        assert_eq!(close.count(), case.values.len(), "{} {point}", case.space);
    }
}

#[test]
fn eval_reports_a_pole() {
    let output = json("eval TF --r 3 --nu 3*pi --tau 0.3 --sigma 0.71");
    assert!(output["A"].is_string() && output["P"].is_string() && output["l"].is_null());
    assert!(output["note"].as_str().unwrap().contains("pole"));
}

#[test]
fn a_span_works_wherever_a_family_does() {
    for rest in [
        "table {} --nu -pi/4",
        "eval {} --nu 1/3 --tau 0 --sigma 1",
        "formula {}",
    ] {
        let with = |space| run(&rest.replace("{}", space)).unwrap();
        assert_eq!(with("span[sin(w*t),1,cos(w*t)]"), with("tf --r 3"));
        assert_eq!(with("TF3 --r 3 --k 0"), with("tf --r 3"));
    }
}

#[test]
fn a_bad_request_names_its_cause() {
    for (arguments, cause) in [
        ("table TF --r 1000 --nu 1", "from 2 to 8"),
        ("table TF2 --r 3 --nu 1", "even"),
        ("table TF3 --r 5 --k 2 --nu 1", "from 6 to 8 when k = 2"),
        ("table TF --r 3 --k 1 --nu 1", "TF3 only"),
        ("table RK --r 3", "unknown space `RK`"),
        ("table TF --nu 1", "--r"),
        ("table TF --r 3", "--nu"),
        ("table TF2 --r 8 --nu 1000001", "at most 1000000"),
        ("table EF --r 3 --nu 101", "at most 100 "),
        ("table TF --r 3 --nu 1e-300", "100 digits"),
        ("table TF --r 3 --nu 0,5", "`0,5`"),
        ("table CFE --r 3 --nodes 0", "from 1 to 128"),
        ("table CFE --r 3 --digits 201", "from 1 to 200"),
        ("table CFE --r 3 --degree 5", "from 2 to 4"),
        (
            "eval CFE --r 3 --tau 1.5 --sigma 0",
            "tau must be from 0 to 1",
        ),
        ("formula TF --r 3 --taylor 61", "at most 60"),
        ("formula span[1,cos(w*t)]", "add `sin(w*t)`"),
        ("formula span[1,t^2]", "add `t`"),
        ("formula span[1,t,t]", "`t` twice"),
        ("formula span[1,t] --r 3", "dimension 2"),
        ("expand no-such-file", "no-such-file"),
    ] {
        let message = run(arguments).unwrap_err();
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    // The output is several times the size of a pipe's buffer.
    let mut child = start("table CFE --r 2 --nodes 128");
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn expand_reads_a_file_however_it_was_saved() {
    let expected = run_with("expand -", SOURCE.as_bytes()).unwrap();
    assert!(expected.contains("pub struct Duffing"));
    let windows = format!("\u{feff}{}", SOURCE.replace('\n', "\r\n"));
    for bytes in [
        windows.clone().into_bytes(),
        SOURCE.replace('\n', "\r").into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        SOURCE.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(run_with("expand -", &bytes).unwrap(), expected);
    }
}

#[test]
fn expand_gives_the_line_and_column_of_a_mistake() {
    let mistaken = format!(
        "\u{feff}{}",
        SOURCE.replace("q^4", "x^4").replace('\n', "\r\n")
    );
    assert!(
        run_with("expand -", mistaken.as_bytes())
            .unwrap_err()
            .contains(":4:21: ")
    );
    let latin1 = run_with("expand -", b"CFE,\nr = 1 // \xb5").unwrap_err();
    assert!(latin1.contains("line 2, column 10"), "{latin1}");
}
