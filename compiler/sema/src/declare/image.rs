//! Writes constant initial values as the bytes with which a static variable starts.

use super::initial::Initial;
use crate::analyzer::Analyzer;
use crate::expr::data::Data;
use crate::tree::*;

/// A larger variable is filled by a loop, which keeps the executable small, unless the source
/// spells its values out.
const IMAGE_BYTES: u32 = 64 << 10;

/// How much of an image each value that the source spells out justifies.
const BYTES_PER_VALUE: u32 = 64;

/// Whether all its counts are constant and all its values pass the test.
fn all_constant(list: &[Initial], test: &impl Fn(&Expr) -> bool) -> bool {
    list.iter().all(|item| match item {
        Initial::Value(value) => test(value),
        Initial::Skip => true,
        Initial::Repeat(count, items) => {
            count.as_ref().is_none_or(Expr::is_constant) && all_constant(items, test)
        }
    })
}

/// The bytes of a constant as a variable of type `ty` holds it, but for zeros at the end.
fn stored_bytes(value: &Expr, ty: &Type) -> Option<Vec<u8>> {
    let size = ty.size()? as usize;
    Some(match (&value.kind, ty) {
        (ExprKind::Integer(integer), _) => integer.to_le_bytes()[..size].to_vec(),
        (ExprKind::Float { single, .. }, _) if size == 4 => single.to_le_bytes().to_vec(),
        (ExprKind::Float { double, .. }, _) => double.to_le_bytes().to_vec(),
        (ExprKind::String(bytes), Type::String(string)) if string.varying => {
            let kept = &bytes[..bytes.len().min(size - VARYING_PREFIX as usize)];
            [&(kept.len() as u16).to_le_bytes(), kept].concat()
        }
        (ExprKind::String(bytes), Type::String(string)) => {
            let mut bytes = bytes.to_vec();
            bytes.resize(size, string.kind.pad());
            bytes
        }
        _ => return None,
    })
}

pub(super) fn is_all_zeros(value: &Expr, ty: &Type) -> bool {
    match (&value.kind, ty) {
        (ExprKind::String(bytes), Type::String(string)) if string.varying => bytes.is_empty(),
        (ExprKind::String(bytes), Type::String(string)) => {
            string.kind == StringKind::Bit && !bytes.contains(&1)
        }
        (ExprKind::Float { double, .. }, _) => double.to_bits() == 0,
        _ => value.constant() == Some(0),
    }
}

/// Writes a constant list into the image of a static variable.
struct ImageWriter<'i> {
    image: &'i mut Vec<u8>,
    ty: Type,
    start: i64,
    /// The count and the stride of each dimension.
    dimensions: Vec<(i64, i64)>,
    next: i64,
    total: i64,
}

impl ImageWriter<'_> {
    fn write(&mut self, list: &[Initial]) {
        for item in list {
            match item {
                _ if self.next >= self.total => return,
                Initial::Skip => self.next += 1,
                Initial::Value(value) => self.write_value(value),
                Initial::Repeat(count, items) => {
                    for _ in 0..count.as_ref().and_then(Expr::constant).unwrap_or(self.total) {
                        let before = self.next;
                        self.write(items);
                        if self.next == before {
                            break;
                        }
                    }
                }
            }
        }
    }

    fn write_value(&mut self, value: &Expr) {
        let (offset, _) = self
            .dimensions
            .iter()
            .rev()
            .fold((self.start, self.next), |(offset, index), &(count, stride)| {
                (offset + index % count * stride, index / count)
            });
        let bytes = stored_bytes(value, &self.ty).expect("only constants come here");
        let range = offset as usize..offset as usize + bytes.len();
        self.image.resize(self.image.len().max(range.end), 0);
        self.image[range].copy_from_slice(&bytes);
        self.next += 1;
    }
}

impl Analyzer<'_> {
    /// Tells whether the image could take the list.
    pub(super) fn write_image(
        &self,
        data: &Data,
        ty: &Type,
        list: &[Initial],
        image: &mut Vec<u8>,
    ) -> bool {
        if image.is_empty() && all_constant(list, &|value| is_all_zeros(value, ty)) {
            return true;
        }
        let spelt_out = (list.len() as u32).saturating_mul(BYTES_PER_VALUE);
        let size = self.program.variables[data.base.variable].size.unwrap_or(u32::MAX);
        let small = size <= IMAGE_BYTES.max(spelt_out) || self.in_runtime();
        if !small || !all_constant(list, &|value| stored_bytes(value, ty).is_some()) {
            return false;
        }
        let constant = |extent: Expr| extent.constant().expect("static extents are constant");
        let dimensions: Vec<_> = data
            .shape()
            .dimensions
            .into_iter()
            .map(|d| (constant(d.count()), constant(d.stride)))
            .collect();
        let total = dimensions.iter().fold(1_i64, |total, &(count, _)| total.saturating_mul(count));
        // Strings of length zero take no room, however many they are.
        let total = if ty.size() == Some(0) { 0 } else { total };
        ImageWriter { image, ty: ty.clone(), start: data.base.offset, dimensions, next: 0, total }
            .write(list);
        true
    }
}
