//! Integer values as sums of terms with constant coefficients, in arithmetic modulo 2^64.

use smallvec::SmallVec;
use toyc_ir::ssa::Definitions;
use toyc_ir::{IntOp, Op, Operand};

/// The most operations that one expansion looks through.
const BUDGET: u32 = 24;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    /// In order. A term is a register, or an address with no offset.
    pub terms: SmallVec<[(Operand, i64); 3]>,
    pub constant: i64,
}

impl Linear {
    /// The value as it stands.
    pub fn of(value: Operand) -> Linear {
        let mut sum = Linear::default();
        sum.add_term(value, 1);
        sum
    }

    /// Looks through the definitions of the registers that `opens` accepts.
    pub fn expand(
        value: Operand,
        definitions: &Definitions,
        opens: &impl Fn(Operand) -> bool,
    ) -> Linear {
        let mut sum = Linear::default();
        let mut pending: SmallVec<[(Operand, i64); 8]> = smallvec::smallvec![(value, 1)];
        let mut budget = BUDGET;
        while let Some((value, times)) = pending.pop() {
            match Linear::parts(value, definitions).filter(|_| budget > 0 && opens(value)) {
                Some(parts) => {
                    budget -= 1;
                    pending.extend(parts.map(|(part, factor)| (part, factor.wrapping_mul(times))));
                }
                None => sum.add_term(value, times),
            }
        }
        sum
    }

    /// The operands of a linear operation, with their coefficients.
    pub fn parts(value: Operand, definitions: &Definitions) -> Option<[(Operand, i64); 2]> {
        let (Op::Int(op), a, b) = definitions.of(value)? else { return None };
        let nothing = (Operand::Int(0), 0);
        match (op, b) {
            (IntOp::Add, _) => Some([(a, 1), (b, 1)]),
            (IntOp::Sub, _) => Some([(a, 1), (b, -1)]),
            (IntOp::Mul, Operand::Int(factor)) => Some([(a, factor), nothing]),
            (IntOp::Shl, Operand::Int(count)) => Some([(a, 1 << (count & 63)), nothing]),
            _ => None,
        }
    }

    pub fn add_term(&mut self, value: Operand, times: i64) {
        let (term, offset) = match (value, value.split_address()) {
            (Operand::Int(value), _) => (None, value),
            (_, Some((object, offset))) => (Some(object), offset),
            _ => (Some(value), 0),
        };
        self.constant = self.constant.wrapping_add(offset.wrapping_mul(times));
        let Some(term) = term else { return };
        let index =
            self.terms.binary_search_by_key(&term, |&(term, _)| term).unwrap_or_else(|index| {
                self.terms.insert(index, (term, 0));
                index
            });
        self.terms[index].1 = self.terms[index].1.wrapping_add(times);
        if self.terms[index].1 == 0 {
            self.terms.remove(index);
        }
    }

    /// This sum plus `other` times `times`.
    pub fn plus(mut self, other: &Linear, times: i64) -> Linear {
        for &(term, factor) in &other.terms {
            self.add_term(term, factor.wrapping_mul(times));
        }
        self.plus_constant(other.constant.wrapping_mul(times))
    }

    pub fn plus_constant(mut self, constant: i64) -> Linear {
        self.constant = self.constant.wrapping_add(constant);
        self
    }

    pub fn times(&self, factor: i64) -> Linear {
        Linear::default().plus(self, factor)
    }

    pub fn without_constant(&self) -> Linear {
        Linear { terms: self.terms.clone(), constant: 0 }
    }

    /// Removes a term, and gives its coefficient.
    pub fn take(&mut self, term: Operand) -> i64 {
        let index = self.terms.iter().position(|&(other, _)| other == term);
        index.map_or(0, |index| self.terms.remove(index).1)
    }
}
