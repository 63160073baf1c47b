//! A run resumes from a checkpoint bit for bit, and a wrong checkpoint is refused.

use ffcfe::{Checkpoint, Crossing, Operator, Step};
use serde_json::Value;

use crate::fixtures::*;

const STEP: Step = Step::new(0.25).omega(1.0);
/// A double well, in which every kernel needs Newton's iteration.
const STIFF: Well = Well::quartic(-2000.0, 2000.0);

fn through_json(checkpoint: &Checkpoint, edit: impl FnOnce(&mut Value)) -> Checkpoint {
    let mut value = serde_json::from_str(&serde_json::to_string(checkpoint).unwrap()).unwrap();
    edit(&mut value);
    serde_json::from_value(value).unwrap()
}

/// Restores `run` into `other` at many points of its course, and compares what follows.
#[track_caller]
fn assert_resumes(mut run: Box<dyn FullRun>, mut other: Box<dyn FullRun>) {
    for (leg, steps) in [0.0, 1.0, 2.0, 0.5, 3.0, 7.25, 1.0, 90.0, 0.0, 5.0]
        .into_iter()
        .enumerate()
    {
        run.advance_to(run.time() + 0.25 * steps).unwrap();
        other
            .restore(&through_json(&run.checkpoint(), |_| ()))
            .unwrap();
        let t = run.time() - 0.01;
        assert_eq!(other.state_at(t), run.state_at(t), "leg {leg}");
        for _ in 0..4 {
            let view = |run: &dyn FullRun| (run.time(), run.state(), run.stats());
            assert_eq!(view(&*other), view(&*run), "leg {leg}");
            assert_eq!(other.after(1), run.after(1), "leg {leg}");
        }
        // The next checkpoint must also overwrite a stepper that has a past of its own.
        other
            .advance_to(other.time() + 0.25 * leg as f64 / 2.0)
            .unwrap();
    }
}

#[test]
fn every_kernel_resumes_bit_for_bit() {
    for well in [Well::ANHARMONIC, STIFF] {
        for kernel in every_kernel() {
            let other = well.start(kernel, [0.99, 0.1], STEP.start(-3.0));
            assert_resumes(well.start(kernel, [1.02, 0.0], STEP), other);
        }
        for kernel in main_kernels() {
            let start = |q| well.start_f32(kernel, [q, 0.0], STEP);
            assert_resumes(start(1.02), start(0.99));
        }
    }
}

#[test]
fn a_run_that_depends_on_time_resumes_bit_for_bit() {
    for driven in [
        Driven::LINEAR,
        Driven {
            k: STIFF.k,
            b: STIFF.b,
            ..Driven::LINEAR
        },
    ] {
        for kernel in main_kernels() {
            let start = |t0| driven.start(kernel, [1.02, 0.0], STEP.start(t0));
            assert_resumes(start(0.7), start(0.0));
        }
    }
}

fn schroedinger(k: f64, size: f64) -> Box<dyn FullRun> {
    let d2 = Operator::fourier((0..40).map(|mode| -k * f64::from(mode.min(40 - mode))));
    full(
        Schroedinger {
            n: 40,
            d2: d2.unwrap(),
        }
        .stepper(scattered(80, size), STEP),
    )
    .unwrap()
}

#[test]
fn a_long_lattice_with_a_fourier_operator_resumes_bit_for_bit() {
    assert_resumes(schroedinger(1.0, 0.2), schroedinger(1.0, 0.1));
}

#[test]
fn a_search_for_events_resumes_between_two_zeros_of_one_step() {
    let next = |run: &mut dyn FullRun| run.next_event(&|_, y| y[0] - 0.999, Crossing::Any, 9.0);
    for kernel in every_kernel() {
        let start = || Well::HARMONIC.start(kernel, [0.0, 1.0], STEP);
        let (mut run, mut other) = (start(), start());
        next(&mut *run).unwrap();
        other.restore(&run.checkpoint()).unwrap();
        let second = next(&mut *other);
        assert_eq!(second, next(&mut *run));
        assert_close(
            &[second.unwrap().unwrap().0],
            &[std::f64::consts::PI - 0.999f64.asin()],
            1e-13,
        );
    }
}

#[test]
fn a_checkpoint_of_another_run_is_refused_with_the_reason() {
    let (well, y0) = (Well::ANHARMONIC, [1.0, 0.0]);
    for kernel in main_kernels() {
        let mut run = well.start(kernel, y0, STEP);
        run.advance(3).unwrap();
        let before = run.checkpoint();
        let mut others = vec![
            (
                well.start(kernel, y0, unit_omega(-0.25)),
                "another step size",
            ),
            (well.start(kernel, y0, STEP.omega(2.0)), "another frequency"),
            (
                well.start(kernel, y0, STEP.tolerance(1e-9)),
                "another tolerance",
            ),
            (
                well.start(kernel, y0, STEP.max_sweeps(30)),
                "another max_sweeps",
            ),
            (
                well.start_f32(kernel, [1.0, 0.0], STEP),
                "another scalar type",
            ),
            (well.start(Kernel::Runtime, y0, STEP), "another method"),
            (
                Driven::LINEAR.start(Kernel::Unrolled, y0, STEP),
                "another method",
            ),
            (schroedinger(1.0, 0.1), "another size"),
        ];
        if matches!(kernel, Kernel::Unrolled | Kernel::Lattice) {
            others.push((Well::HARMONIC.start(kernel, y0, STEP), "other params"));
            others.push((well.start(Kernel::Array, y0, STEP), "another system"));
        }
        for (other, reason) in others {
            assert_refused(run.restore(&other.checkpoint()), reason);
            assert_eq!(run.checkpoint(), before);
        }
    }
    let other_operator = schroedinger(2.0, 0.1).checkpoint();
    assert_refused(
        schroedinger(1.0, 0.1).restore(&other_operator),
        "other params",
    );
}

#[test]
fn damage_anywhere_is_noticed() {
    let mut run = Well::ANHARMONIC.start(Kernel::Unrolled, [1.0, 0.0], STEP);
    run.advance(3).unwrap();
    let good = run.checkpoint();
    let mut assert_damaged = |reason, edit: &dyn Fn(&mut Value)| {
        assert_refused(run.restore(&through_json(&good, edit)), reason);
        assert_eq!(run.checkpoint(), good);
    };
    let len = serde_json::to_value(&good).unwrap()["words"]
        .as_array()
        .unwrap()
        .len();
    for at in 0..len {
        for bit in [0, 63] {
            assert_damaged("damaged", &|value| {
                value["words"][at] = (value["words"][at].as_u64().unwrap() ^ 1 << bit).into();
            });
        }
        assert_damaged("damaged", &|value| {
            value["words"].as_array_mut().unwrap().truncate(at)
        });
    }
    assert_damaged("damaged", &|value| value["checksum"] = 0.into());
    assert_damaged("damaged", &|value| value["method"] = "".into());
    assert_damaged("format version", &|value| value["version"] = 99.into());
}

/// Never rewrite the stored file: users have checkpoints like these on their disks.
#[test]
fn checkpoints_of_format_1_still_open() {
    let stored: Value =
        serde_json::from_str(include_str!("../../data/checkpoints-1.json")).unwrap();
    let well = Well::ANHARMONIC;
    for kernel in every_kernel() {
        for (name, t, steps) in [("whole step", 2.5, 10), ("short step", 2.6, 11)] {
            let mut expected = well.start(kernel, [1.0, 0.0], STEP);
            expected.advance_to(t).unwrap();
            let checkpoint = &stored[format!("{kernel:?}, {name}")];
            let mut run = well.start(kernel, [0.0, 0.0], STEP);
            run.restore(&serde_json::from_value(checkpoint.clone()).unwrap())
                .unwrap();

            assert_eq!((run.time(), run.stats().steps), (t, steps));
            for t in [t, t - 0.05] {
                assert_close(
                    &run.state_at(t).unwrap(),
                    &expected.state_at(t).unwrap(),
                    1e-14,
                );
            }
            assert_close(&run.after(20), &expected.after(20), 2e-14);
        }
    }
}

#[test]
fn checkpoints_of_earlier_formats_open_from_binary_too() {
    for text in [
        include_str!("../../data/checkpoints-1.json"),
        include_str!("../../data/checkpoints-2.json"),
    ] {
        for stored in serde_json::from_str::<Value>(text)
            .unwrap()
            .as_object()
            .unwrap()
            .values()
        {
            let fields = Value::from_iter(
                ["version", "method", "words", "checksum"].map(|field| stored[field].clone()),
            );
            let fields: (u32, String, Vec<u64>, u64) = serde_json::from_value(fields).unwrap();
            let opened: Checkpoint =
                bincode::deserialize(&bincode::serialize(&fields).unwrap()).unwrap();
            assert_eq!(serde_json::to_value(opened).unwrap(), *stored);
        }
    }
}

/// Writes each number as a program would that has only doubles.
fn in_doubles(value: &mut Value) {
    match value {
        Value::Number(number) => *value = number.as_f64().into(),
        Value::Array(values) => values.iter_mut().for_each(in_doubles),
        Value::Object(fields) => fields.values_mut().for_each(in_doubles),
        _ => {}
    }
}

#[test]
fn a_checkpoint_survives_toml_doubles_and_a_binary_format() {
    let mut run = Well::ANHARMONIC.start(Kernel::Unrolled, [-1.0, 0.0], STEP);
    run.advance_to(1.1).unwrap();
    let (checkpoint, end) = (run.checkpoint(), run.after(5));
    for copy in [
        toml::from_str(&toml::to_string(&checkpoint).unwrap()).unwrap(),
        toml::Value::try_from(&checkpoint)
            .unwrap()
            .try_into()
            .unwrap(),
        through_json(&checkpoint, in_doubles),
        bincode::deserialize(&bincode::serialize(&checkpoint).unwrap()).unwrap(),
    ] {
        run.restore(&copy).unwrap();
        assert_eq!(run.after(5), end);
    }
}

/// Never rewrite the stored file. Each run is on the first of two tied events, and has bounced there.
#[test]
fn checkpoints_of_format_3_still_open() {
    use std::f64::consts::PI;
    let stored: Value =
        serde_json::from_str(include_str!("../../data/checkpoints-3.json")).unwrap();
    let g = |_, y: &[f64]| [y[0], 1.0, 2.0 * y[0]];
    for (name, step) in [("fixed", STEP), ("adaptive", Step::adaptive(1e-12))] {
        let mut run = Well::HARMONIC.start(Kernel::Unrolled, [1.0, 0.0], step);
        run.restore(&serde_json::from_value(stored[name].clone()).unwrap())
            .unwrap();
        for (index, t, p) in [(2, PI / 2.0, 1.0), (0, 1.5 * PI, -1.0)] {
            let (found, (time, y)) = run
                .event_of(&g, [Crossing::Any; 3], 9.0, true)
                .unwrap()
                .unwrap();
            assert_eq!(found, index);
            assert_close(&[time, y[0], y[1]], &[t, 0.0, p], 1e-11);
        }
    }
}
