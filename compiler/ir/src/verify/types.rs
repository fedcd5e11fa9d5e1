//! The second stage: the number and the types of operands, results, arguments and edges.

use super::{Place, Verifier};
use crate::flow::reverse_postorder;
use crate::text::type_name;
use crate::{Block, Edge, EntitySet, FuncId, Inst, Op, Operand, Region, RegionKind};
use crate::{TerminatorKind, Type};

/// A check's operands after the first two go to the handler.
const HANDLER_ARGUMENTS: usize = 4;

/// Whether `op` can have `count` operands, with the message if it cannot.
pub fn check_arity(op: Op, count: usize) -> Result<(), String> {
    let (least, most) = match op {
        Op::Int(_) | Op::Compare(_) | Op::FloatCompare(..) | Op::Store(_) | Op::Assume(_) => (2, 2),
        Op::Float(op, _) => (op.arity(), op.arity()),
        Op::Check(_) => (2, 2 + HANDLER_ARGUMENTS),
        Op::Syscall => (1, 7),
        Op::Call(_) => (0, usize::MAX),
        Op::Load(_) | Op::CallIndirect | Op::Catch(_) => (1, usize::MAX),
        _ => (1, 1),
    };
    let wanted = match most {
        _ if (least..=most).contains(&count) => return Ok(()),
        1 => "1 operand".into(),
        usize::MAX => "an operand".into(),
        _ if least == most => format!("{most} operands"),
        _ => format!("{least} to {most} operands"),
    };
    Err(format!("this operation takes {wanted}, not {count}"))
}

/// The type of an operand, where the operation alone decides it.
pub fn operand_type(op: Op, position: usize) -> Option<Type> {
    match (op, position) {
        (Op::Copy | Op::Const | Op::Call(_), _) | (Op::CallIndirect | Op::Catch(_), 1..) => None,
        (Op::Float(_, ty) | Op::FloatCompare(_, ty), _) => Some(ty),
        (Op::FloatToInt(_, ty) | Op::FloatToBits(ty), _) => Some(ty),
        (Op::FloatResize(Type::F32), _) => Some(Type::F64),
        (Op::FloatResize(_), _) => Some(Type::F32),
        (Op::Load(_), 1..) => Some(Type::Guard),
        (Op::Store(access), 1) => Some(access.scalar.ty()),
        _ => Some(Type::Int),
    }
}

fn is_well_formed(op: Op) -> bool {
    match op {
        Op::Extend(scalar) => scalar.is_narrow(),
        Op::Float(_, ty)
        | Op::FloatCompare(_, ty)
        | Op::IntToFloat(ty)
        | Op::FloatToInt(_, ty)
        | Op::FloatResize(ty)
        | Op::FloatToBits(ty)
        | Op::BitsToFloat(ty) => matches!(ty, Type::F32 | Type::F64),
        _ => true,
    }
}

impl Verifier<'_> {
    pub(super) fn types(&mut self) {
        if let Some(id) = self.program.entry {
            let fits = self.takes_integers(id, 1)
                && self.function(id).result.is_none_or(|ty| ty == Type::Int);
            self.require(
                fits,
                Place::Function(id),
                "the entry takes and returns at most one integer",
            );
        }
        if let Some(id) = self.program.check_handler {
            let fits = self.takes_integers(id, HANDLER_ARGUMENTS);
            self.require(
                fits,
                Place::Function(id),
                "the check handler takes at most four integers",
            );
        }
        for (id, function) in &self.program.functions {
            self.signature(id);
            for (block, data) in &function.blocks {
                let allowed = data.params.is_empty() || function.is_ssa() && block != Block::ENTRY;
                let message = "a block has parameters only in SSA form, and the entry never has";
                self.require(allowed, Place::Block(id, block), message);
                for (position, inst) in data.insts.iter().enumerate() {
                    self.inst_types(id, Place::Inst(id, block, position), inst);
                }
                self.terminator_types(id, block);
            }
            for block in reverse_postorder(function) {
                let data = &function.blocks[block];
                for edge in &data.terminator.edges {
                    self.edge_types(id, Place::Inst(id, block, data.insts.len()), edge);
                }
            }
        }
    }

    fn takes_integers(&self, id: FuncId, most: usize) -> bool {
        let function = self.function(id);
        function.params.len() <= most
            && function.params.iter().all(|p| function.regs[p.reg].ty == Type::Int)
    }

    fn signature(&mut self, id: FuncId) {
        let (function, place) = (self.function(id), Place::Function(id));
        self.require(function.result != Some(Type::Guard), place, "a guard cannot be a result");
        let (mut seen, mut regions) = (EntitySet::new(), Vec::new());
        for parameter in &function.params {
            let ty = function.regs[parameter.reg].ty;
            self.require(seen.insert(parameter.reg), place, "two parameters have one register");
            self.require(ty != Type::Guard, place, "a guard cannot be a parameter");
            let Some(region) = parameter.region else { continue };
            self.require(ty == Type::Int, place, "a parameter with a region must be an address");
            // A function's summary takes each access of the region for one through this parameter.
            let fits = self.program.regions[region].kind == RegionKind::Parameter;
            self.require(fits, place, "the region of a parameter must have the kind `parameter`");
            self.require(!regions.contains(&region), place, "two parameters have one region");
            regions.push(region);
        }
    }

    fn expect_type(&mut self, id: FuncId, place: Place, operand: Operand, wanted: Type) {
        let found = self.function(id).type_of(operand);
        if found != wanted && operand != Operand::zero(wanted) {
            let what = operand.reg().map_or("a constant".into(), |reg| self.name(id, reg));
            let (found, wanted) = (type_name(found), type_name(wanted));
            self.report(place, format!("{what} has type {found} where {wanted} is needed"));
        }
    }

    fn inst_types(&mut self, id: FuncId, place: Place, inst: &Inst) {
        let (function, op) = (self.function(id), inst.op);
        if let Err(message) = check_arity(op, inst.args.len()) {
            return self.report(place, message);
        }
        self.require(is_well_formed(op), place, "the operation does not exist for this type");
        for (position, &arg) in inst.args.iter().enumerate() {
            if let Some(wanted) = operand_type(op, position) {
                self.expect_type(id, place, arg, wanted);
            }
        }
        self.require(
            op != Op::Const || inst.args[0].is_constant(),
            place,
            "`const` takes a constant",
        );
        let writes_constant = matches!(op, Op::Store(access) if access.region == Region::CONSTANT);
        self.require(!writes_constant, place, "nothing may store into the constant region");
        if op.is_call() {
            self.call_types(id, place, inst);
        } else {
            self.require(inst.bindings.is_empty(), place, "only a call binds regions");
        }

        let Some(dest) = inst.dest else {
            return self.require(!op.is_removable(), place, "the result needs a register");
        };
        let ty = function.regs[dest].ty;
        match op.result_type().or_else(|| self.function(op.callee()?).result) {
            Some(result) => self.expect_type(id, place, dest.into(), result),
            None if matches!(op, Op::Copy | Op::Const) => {
                self.expect_type(id, place, inst.args[0], ty)
            }
            None => self.require(
                op == Op::CallIndirect && ty != Type::Guard,
                place,
                "this has no result",
            ),
        }
    }

    fn call_types(&mut self, id: FuncId, place: Place, call: &Inst) {
        let (function, arguments) = (self.function(id), call.call_arguments());
        let passes_guard = arguments.iter().any(|&arg| function.type_of(arg) == Type::Guard);
        self.require(!passes_guard, place, "a guard cannot be an argument");
        let bound =
            call.bindings.iter().all(|binding| (binding.parameter as usize) < arguments.len());
        self.require(bound, place, "a region is bound to an argument that is not there");
        let Some(callee) = call.op.callee().map(|callee| self.function(callee)) else { return };
        if callee.params.len() != arguments.len() {
            let (name, wanted, found) = (&callee.name, callee.params.len(), arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            return self
                .report(place, format!("`@{name}` takes {wanted} argument{plural}, not {found}"));
        }
        for (&argument, parameter) in arguments.iter().zip(&callee.params) {
            self.expect_type(id, place, argument, callee.regs[parameter.reg].ty);
        }
        let fits = !matches!(call.op, Op::Catch(_)) || callee.result == Some(Type::Int);
        self.require(fits, place, "the function under a `catch` must return an integer");
    }

    fn terminator_types(&mut self, id: FuncId, block: Block) {
        let function = self.function(id);
        let data = &function.blocks[block];
        let (terminator, place) = (&data.terminator, Place::Inst(id, block, data.insts.len()));
        let (operands, edges, message): (&[Type], _, _) = match terminator.kind {
            TerminatorKind::Jump => (&[], 1..=1, "a jump has one target"),
            TerminatorKind::Branch(_) => (
                &[Type::Int; 2],
                2..=2,
                "a branch has two targets, and reads `branch.lt a, b -> A, B` or `branch a -> A, B`",
            ),
            TerminatorKind::Switch => {
                (&[Type::Int], 1..=usize::MAX, "a switch has one operand, and targets")
            }
            TerminatorKind::Return => match function.result {
                Some(_) => {
                    (function.result.as_slice(), 0..=0, "this function must return one value")
                }
                None => (&[], 0..=0, "this function has no result; `-> int` would declare one"),
            },
            TerminatorKind::Throw => (&[Type::Int; 2], 0..=0, "a throw has two operands"),
            TerminatorKind::Unreachable => (&[], 0..=0, "`unreachable` has no operands"),
        };
        if terminator.args.len() != operands.len() || !edges.contains(&terminator.edges.len()) {
            return self.report(place, message);
        }
        for (&arg, &wanted) in terminator.args.iter().zip(operands) {
            self.expect_type(id, place, arg, wanted);
        }
    }

    fn edge_types(&mut self, id: FuncId, place: Place, edge: &Edge) {
        let function = self.function(id);
        let message = "no edge may lead to the entry block; put an empty block ahead of it";
        self.require(edge.target != Block::ENTRY, place, message);
        let params = &function.blocks[edge.target].params;
        let (found, wanted) = (edge.args.len(), params.len());
        if found != wanted {
            let message =
                format!("the target's parameters number {wanted}, and the edge's values {found}");
            return self.report(place, message);
        }
        for (&arg, &param) in edge.args.iter().zip(params) {
            self.expect_type(id, place, arg, function.regs[param].ty);
        }
    }
}
