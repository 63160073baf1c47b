//! Runs emitted Rust without compiling it, so that a test can afford thousands of invocations.

use std::collections::BTreeMap;

use ffcfe_codegen::{SourceError, expand_source};
use quote::ToTokens;
use syn::{BinOp, Expr, ImplItem, Item, Stmt};

/// Integers and booleans are numbers too, and a struct is the list of its fields.
#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    List(Vec<Value>),
}

impl Value {
    pub fn of(numbers: &[f64]) -> Self {
        Self::List(numbers.iter().copied().map(Self::Number).collect())
    }

    pub fn number(&self) -> f64 {
        let Self::Number(number) = self else {
            panic!("expected a number, found {self:?}")
        };
        *number
    }

    pub fn list(&self) -> &[Value] {
        let Self::List(list) = self else {
            panic!("expected a list, found {self:?}")
        };
        list
    }

    pub fn numbers(&self) -> Vec<f64> {
        self.list().iter().map(Self::number).collect()
    }
}

/// The associated items of the emitted types, as `Type::item`.
pub struct Emitted(BTreeMap<String, ImplItem>);

impl Emitted {
    pub fn new(source: &str) -> Result<Self, SourceError> {
        let file = syn::parse_file(&expand_source(source)?).unwrap();
        let Some(Item::Const(block)) = file.items.last() else {
            panic!("no implementation")
        };
        let Expr::Block(block) = &*block.expr else {
            panic!("no implementation")
        };
        let mut items = BTreeMap::new();
        for statement in &block.block.stmts {
            let Stmt::Item(Item::Impl(implementation)) = statement else {
                continue;
            };
            for item in &implementation.items {
                let name = match item {
                    ImplItem::Const(item) => &item.ident,
                    ImplItem::Fn(item) => &item.sig.ident,
                    ImplItem::Type(item) => &item.ident,
                    _ => continue,
                };
                items.insert(
                    format!("{}::{name}", text(&implementation.self_ty)),
                    item.clone(),
                );
            }
        }
        Ok(Self(items))
    }

    /// The `n` of an associated type `N<n>`.
    pub fn length(&self, name: &str) -> usize {
        let ImplItem::Type(item) = &self.0[name] else {
            panic!("{name} is not a type")
        };
        text(&item.ty)
            .trim_matches(|c: char| !c.is_ascii_digit())
            .parse()
            .unwrap()
    }

    pub fn constant(&self, name: &str) -> Value {
        let ImplItem::Const(item) = &self.0[name] else {
            panic!("{name} is not a constant")
        };
        Frame::default().evaluate(&item.expr)
    }

    /// Runs a function whose output has `length` entries. `inputs` are named as in the code.
    pub fn run(&self, name: &str, inputs: &[(&str, Value)], length: usize) -> Frame {
        let ImplItem::Fn(item) = &self.0[name] else {
            panic!("{name} is not a function")
        };
        let mut frame = Frame::default();
        frame.locals.extend(
            inputs
                .iter()
                .map(|(name, value)| ((*name).to_owned(), value.clone())),
        );
        frame
            .locals
            .insert("__out".into(), Value::of(&vec![0.0; length]));
        frame.result = Some(frame.block(&item.block));
        frame
    }
}

/// A call of a method of the lattice's model: its name, last type argument and arguments.
pub type ModelCall = (String, String, Vec<Value>);

#[derive(Default)]
pub struct Frame {
    locals: BTreeMap<String, Value>,
    result: Option<Value>,
    pub model: Vec<ModelCall>,
}

impl Frame {
    pub fn output(&self) -> Vec<f64> {
        self.locals["__out"].numbers()
    }

    pub fn result(&self) -> f64 {
        self.result.as_ref().unwrap().number()
    }

    fn block(&mut self, block: &syn::Block) -> Value {
        let mut last = Value::List(Vec::new());
        for statement in &block.stmts {
            match statement {
                Stmt::Local(local) => {
                    let value = self.evaluate(&local.init.as_ref().unwrap().expr);
                    self.locals
                        .insert(text(&local.pat).trim_start_matches("mut").to_owned(), value);
                }
                Stmt::Expr(expr, _) => last = self.evaluate(expr),
                _ => panic!("unexpected statement"),
            }
        }
        last
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Value> {
        exprs.into_iter().map(|expr| self.evaluate(expr)).collect()
    }

    fn number(&mut self, expr: &Expr) -> f64 {
        self.evaluate(expr).number()
    }

    fn evaluate(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Lit(_) | Expr::Path(_) | Expr::Field(_) => self.name(&text(expr)),
            Expr::Paren(inner) => self.evaluate(&inner.expr),
            Expr::Cast(inner) => self.evaluate(&inner.expr),
            Expr::Try(inner) => self.evaluate(&inner.expr),
            Expr::Reference(inner) => self.evaluate(&inner.expr),
            Expr::Block(inner) => self.block(&inner.block),
            Expr::Array(array) => Value::List(self.all(&array.elems)),
            Expr::Tuple(tuple) => Value::List(self.all(&tuple.elems)),
            Expr::Struct(record) => {
                Value::List(self.all(record.fields.iter().map(|field| &field.expr)))
            }
            Expr::Range(range) => {
                Value::List(self.all(range.start.iter().chain(&range.end).map(|end| &**end)))
            }
            Expr::Repeat(repeat) => Value::List(vec![
                self.evaluate(&repeat.expr);
                self.number(&repeat.len) as usize
            ]),
            Expr::Index(index) => {
                self.evaluate(&index.expr).list()[self.number(&index.index) as usize].clone()
            }
            Expr::Unary(negation) => Value::Number(-self.number(&negation.expr)),
            Expr::Binary(binary) => {
                let (a, b) = (self.number(&binary.left), self.number(&binary.right));
                Value::Number(match binary.op {
                    BinOp::Add(_) => a + b,
                    BinOp::Sub(_) => a - b,
                    BinOp::Mul(_) => a * b,
                    BinOp::Div(_) => a / b,
                    _ => panic!("unexpected operator"),
                })
            }
            Expr::Call(call) => function(
                text(&call.func).rsplit("::").next().unwrap(),
                self.all(&call.args),
            ),
            Expr::MethodCall(call) => {
                let arguments = self.all(&call.args);
                let term = call
                    .turbofish
                    .as_ref()
                    .map(|types| text(types.args.last().unwrap()));
                self.model.push((
                    call.method.to_string(),
                    term.unwrap_or_default(),
                    arguments.clone(),
                ));
                arguments.last().unwrap().clone()
            }
            Expr::Assign(assignment) => {
                let Expr::Index(target) = &*assignment.left else {
                    panic!("unexpected target")
                };
                let (position, value) =
                    (self.number(&target.index), self.evaluate(&assignment.right));
                let Some(Value::List(array)) = self.locals.get_mut(&text(&target.expr)) else {
                    panic!("no such array")
                };
                array[position as usize] = value.clone();
                value
            }
            _ => panic!("unexpected expression {}", text(expr)),
        }
    }

    fn name(&self, name: &str) -> Value {
        match name.rsplit("::").next().unwrap() {
            "PI" => Value::Number(std::f64::consts::PI),
            "true" => Value::Number(1.0),
            "false" => Value::Number(0.0),
            "PAD" => Value::Number(-1.0),
            "None" => Value::List(Vec::new()),
            label if label.starts_with('"') => Value::List(Vec::new()),
            _ => name
                .parse()
                .map_or_else(|_| self.locals[name].clone(), Value::Number),
        }
    }
}

fn function(name: &str, arguments: Vec<Value>) -> Value {
    if ["Some", "Ok", "Param"].contains(&name) {
        return Value::List(arguments);
    }
    if name == "Whole" {
        return arguments[0].clone();
    }
    let x = Value::List(arguments).numbers();
    Value::Number(match name {
        "mul_add" => x[0].mul_add(x[1], x[2]),
        "powf" => x[0].powf(x[1]),
        "atan2" => x[0].atan2(x[1]),
        "lesser" => x[0].min(x[1]),
        "greater" => x[0].max(x[1]),
        "sign" => f64::from(x[0] > 0.0) - f64::from(x[0] < 0.0),
        "gate" if x[0] < 0.0 => 0.0,
        "gate" => x[1] / if x[0] == 0.0 { 2.0 } else { 1.0 },
        // The range is the runtime's business.
        "capped" | "floored" => x[0],
        "div_euclid" => x[0].div_euclid(x[1]),
        _ => crate::jet::elementary(name, x[0])[0],
    })
}

fn text(node: &impl ToTokens) -> String {
    node.to_token_stream().to_string().replace(' ', "")
}
