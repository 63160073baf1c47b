// rustc's lexer refuses these characters before the macro runs. The macro must add no error.
ffcfe::ffcfe_method!(TF, r = 3, name = Minus, q = [q], p = [p], H = p^2/2 − cos(q));
ffcfe::ffcfe_method!(TF, r = 3, name = Square, q = [q], p = [p], H = p²/2 - cos(q));

fn main() {}
