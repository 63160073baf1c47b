use ffcfe::ffcfe_method;

ffcfe_method!(TF, r = 3, name = Unequal, q = [x, y], p = [u], H = u^2);
ffcfe_method!(TF, r = 3, name = Twice, q = [x], p = [x], H = x^2);
ffcfe_method!(TF, r = 3, name = Time, q = [t], p = [u], H = u^2);
ffcfe_method!(TF, r = 3, name = Symmetric, y = [a, b], S = [[0, 1], [1, 0]], H = a*b);

ffcfe_method! {
    TF, r = 3, name = Overrun, q = [q[64]], p = [p[64]],
    H = sum(i in 0..64, p[i]^2/2 + (q[i + 1] - q[i])^4),
}

ffcfe_method!(name = Flat, q = [q[n, 3]], p = [p[n, 3]], H = sum(i in 0..n, p[i]^2));
ffcfe_method!(name = Pushed, q = [x, y], p = [u, v], H = u^2, force = [-u]);
ffcfe_method!(name = Cliff, q = [x], p = [u], H = u^2 + sign(x));

fn main() {}
