//! A checkpoint opens from any format, even after a program that has only doubles has rewritten it.

use ffcfe::Checkpoint;
use serde_json::Value;

/// Writes each number as such a program would.
fn in_doubles(value: &Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(values) => values.iter().map(in_doubles).collect(),
        Value::Object(fields) => (fields.iter())
            .map(|(name, value)| (name, in_doubles(value)))
            .collect(),
        _ => value.clone(),
    }
}

fn stored(file: &str) -> Vec<(Value, Checkpoint)> {
    let runs: serde_json::Map<String, Value> = serde_json::from_str(file).unwrap();
    assert!(!runs.is_empty());
    let both = |value: &Value| {
        (
            value.clone(),
            serde_json::from_value(value.clone()).unwrap(),
        )
    };
    runs.values().map(both).collect()
}

fn from_cbor(value: &Value) -> Checkpoint {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    ciborium::from_reader(&bytes[..]).unwrap()
}

fn from_yaml(value: &Value) -> Checkpoint {
    serde_yaml_ng::from_str(&serde_yaml_ng::to_string(value).unwrap()).unwrap()
}

/// RON writes a struct unlike a map.
fn from_ron(value: &Value) -> Result<Checkpoint, ron::de::SpannedError> {
    let fields = value.as_object().unwrap().iter();
    let fields: String = fields
        .map(|(name, value)| format!("{name}: {value},"))
        .collect();
    ron::from_str(&format!("({fields})"))
}

#[test]
fn doubles_open_from_cbor_ron_and_yaml() {
    for (value, checkpoint) in stored(include_str!("data/checkpoints-3.json")) {
        let doubles = in_doubles(&value);
        assert!(doubles["checksum"].is_f64());
        assert_eq!(from_cbor(&doubles), checkpoint);
        assert_eq!(from_yaml(&doubles), checkpoint);
        assert_eq!(from_ron(&doubles).unwrap(), checkpoint);
    }
}

#[test]
fn every_version_opens_from_cbor_ron_yaml_and_xml() {
    for file in [
        include_str!("data/checkpoints-1.json"),
        include_str!("data/checkpoints-2.json"),
        include_str!("data/checkpoints-3.json"),
    ] {
        for (value, checkpoint) in stored(file) {
            assert_eq!(from_cbor(&value), checkpoint);
            assert_eq!(from_yaml(&value), checkpoint);
            assert_eq!(from_ron(&value).unwrap(), checkpoint);
            let xml = quick_xml::se::to_string(&checkpoint).unwrap();
            assert_eq!(
                quick_xml::de::from_str::<Checkpoint>(&xml).unwrap(),
                checkpoint
            );
        }
    }
}

#[test]
fn a_number_that_is_not_whole_is_refused() {
    let (mut value, _) = stored(include_str!("data/checkpoints-3.json")).remove(0);
    value["words"][0] = 0.5.into();
    let message = from_ron(&value).unwrap_err().to_string();
    assert!(message.contains("a whole number"), "{message}");
}
