use ffcfe::{Step, Stepper, ffcfe_method};

ffcfe_method!(TF, r = 3, q = [q], p = [p], params = [k], H = k*q.powi(2), name = A);
ffcfe_method!(TF, r = 3, name = B, q = [q], p = [p], H = q.sin());
ffcfe_method!(TF, r = 3, name = C, q = [q], p = [p], H = 2q);
ffcfe_method!(TF, r = 3, name = D, q = [q], p = [p], H = 2 q);
ffcfe_method!(TF, r = 3, name = E, q = [q], p = [p], H = Sin[q]);
ffcfe_method!(TF, r = 3, name = F, q = [q], p = [p], params = [beta], H = bta*q);
ffcfe_method!(TF, r = 3, name = G, q = [q], p = [p], H = q^100000);
ffcfe_method!(TF, r = 3, name = H, q = [q], p = [p], H = q*2^2^2^2^2^2);
ffcfe_method!(TF, r = 3, name = I, q = [q], p = [p], H = q*1e999999999);
ffcfe_method!(TF, r = 3, name = J, q = [q], p = [p], H = q/(1 - 1));

macro_rules! wrapper {
    ($potential:expr) => {
        ffcfe_method!(TF, r = 3, name = K, q = [q], p = [p], H = p^2/2 + $potential);
    };
}
wrapper!(q * stiffness);

// None of these uses adds an error of its own.
fn start(system: &A) -> Stepper<A> {
    system.stepper([system.k, 0.0], Step::new(0.1)).unwrap()
}

fn main() {
    let mut run = start(&A { k: 1.0 });
    run.advance(10).unwrap();
    println!("{:?} {}", run.state(), run.energy());
    B {}.stepper([1.0, 0.0], Step::new(0.1)).unwrap();
}
