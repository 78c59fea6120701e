//! Works out the values that literals decide.

use crate::syntax::{bare, word};
use syn::{BinOp, Expr, Lit, UnOp};

/// The value of arithmetic over literals and `index`. With `whole`, floats are refused and division truncates.
pub fn fold(expr: &Expr, index: Option<u32>, whole: bool) -> Option<f64> {
    match bare(expr) {
        Expr::Lit(literal) => match &literal.lit {
            Lit::Int(number) if !(whole && number.suffix().starts_with('f')) => number.base10_digits().parse().ok(),
            Lit::Float(number) if !whole => number.base10_digits().parse().ok(),
            _ => None,
        },
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => Some(0.0 - fold(&unary.expr, index, whole)?),
        Expr::Binary(binary) => {
            let (left, right) = (fold(&binary.left, index, whole)?, fold(&binary.right, index, whole)?);
            match binary.op {
                BinOp::Add(_) => Some(left + right),
                BinOp::Sub(_) => Some(left - right),
                BinOp::Mul(_) => Some(left * right),
                BinOp::Div(_) if whole => Some((left / right).trunc()),
                BinOp::Div(_) => Some(left / right),
                BinOp::Rem(_) => Some(left % right),
                _ => None,
            }
        }
        other => index.filter(|_| word(other).is_some_and(|name| name == "index")).map(f64::from),
    }
}
