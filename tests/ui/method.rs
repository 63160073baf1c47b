use ffcfe::{Step, ffcfe_method};

ffcfe_method!(TF, r = 1);
ffcfe_method!(TF2, r = 3);
ffcfe_method!(CFE, r = 1000);
ffcfe_method!(TG, r = 4);
ffcfe_method!(span[1, cos(w*t)], name = Lopsided);
ffcfe_method!(EF r = 3);
ffcfe_method!(TF, r = 3, omega = 5);

// None of these uses adds an error of its own.
fn main() {
    let f = |_t: f64, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [y[1], -y[0]];
    let mut run = Tfcfe1::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    run.step().unwrap();
    Tf2cfe3::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    Cfe1000::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    Tfcfe4::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    Lopsided::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    Efcfe3::stepper(f, [1.0, 0.0], Step::new(0.1)).unwrap();
    Tfcfe3::stepper_with(f, [1.0, 0.0], Tfcfe3::STEP).unwrap();
}
