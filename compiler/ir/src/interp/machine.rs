//! Runs decoded code: the frames, the loop over the steps, and the delivery of faults.

use super::code::{Call, Callee, Code, Label, Local, Source, Step};
use super::memory::{Memory, STACK_END, STACK_START};
use super::system::{Reply, System};
use super::{Environment, Error, Fault, Outcome};
use crate::{FuncId, Op, Program, eval};

/// With [`MAX_VALUES`], this bounds the host's memory under endless recursion.
const MAX_FRAMES: usize = 1 << 23;
const MAX_VALUES: usize = 1 << 27;

/// What a function's return restores.
#[derive(Clone, Copy)]
struct Frame {
    resume: usize,
    base: usize,
    stack_pointer: u64,
    /// Where the callee's registers start.
    top: usize,
    dest: Local,
    kind: FrameKind,
}

#[derive(Clone, Copy, PartialEq)]
enum FrameKind {
    First,
    Call,
    /// With the address of the buffer.
    Catch(u64),
    Handler,
}

/// How a straight run of steps ended.
enum End {
    Jump(Label),
    Leave(Step),
    Fault(Fault),
}

/// Why the program cannot go on as it is.
enum Stop {
    Exit(u64),
    StepLimit,
    Fault(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

pub struct Machine<'a, 'e> {
    program: &'a Program,
    memory: Memory,
    system: System<'e>,
    /// The constants, then the registers of each frame.
    values: Vec<u64>,
    frames: Vec<Frame>,
    next_step: usize,
    /// Where the running function's registers start.
    base: usize,
    stack_pointer: u64,
    steps_left: u64,
    computations: u64,
    /// Scratch for the values that a call passes.
    arguments: Vec<u64>,
}

impl<'a, 'e> Machine<'a, 'e> {
    pub fn new(program: &'a Program, environment: Environment<'e>) -> Self {
        Machine {
            program,
            memory: Memory::new(program),
            steps_left: environment.step_limit.unwrap_or(u64::MAX),
            system: System::new(environment),
            values: Vec::new(),
            frames: Vec::new(),
            next_step: 0,
            base: 0,
            stack_pointer: STACK_START,
            computations: 0,
            arguments: Vec::new(),
        }
    }

    pub fn first_stack_pointer(&mut self) -> u64 {
        self.system.lay_out_arguments(&mut self.memory).unwrap_or_default()
    }

    pub fn run(mut self, function: FuncId, arguments: &[u64]) -> Result<Outcome, Error> {
        let code = Code::new(self.program, &self.memory);
        self.values = code.constants.clone();
        self.arguments = arguments.to_vec();
        self.next_step = code.layouts[function].entry as usize + 1;
        let mut state = self.enter(&code, function, 0, FrameKind::First);
        loop {
            state = match state {
                Ok(()) => self.advance(&code),
                Err(Stop::Exit(value)) => {
                    return Ok(Outcome { value, computations: self.computations });
                }
                Err(Stop::StepLimit) => return Err(Error::StepLimit),
                Err(Stop::Fault(fault)) => match self.deliver(&code, fault) {
                    Some(state) => state,
                    None => return Err(Error::Fault { fault, place: self.place(&code) }),
                },
            }
        }
    }

    /// Calls the program's handler of SIGSEGV, if the fault is one and the handler is free.
    #[cold]
    fn deliver(&mut self, code: &Code, fault: Fault) -> Option<Result<(), Stop>> {
        let address = match fault {
            Fault::InvalidAccess(address) => address,
            Fault::StackOverflow => self.stack_pointer,
            _ => return None,
        };
        let (handler, arguments) =
            self.system.take_fault_handler(&mut self.memory, address, self.stack_pointer)?;
        let handler = Memory::function_at(self.program, handler)?;
        if fault == Fault::StackOverflow {
            // As an alternate stack would, this makes room. Nothing returns to these frames.
            self.frames.clear();
            self.values.truncate(code.constants.len());
            self.stack_pointer = STACK_START;
        }
        self.arguments = arguments.into();
        Some(self.enter(code, handler, 0, FrameKind::Handler))
    }

    fn place(&self, code: &Code) -> String {
        let (function, loc) = code.origin_of(self.next_step - 1);
        let name = &self.program.functions[function].name;
        match self.program.locations[loc] {
            Some(at) => format!("{name} ({}:{})", self.program.files[at.file].name, at.line),
            None => name.to_string(),
        }
    }

    /// Starts `function` on `self.arguments`. Parameters past them are zero.
    #[inline]
    fn enter(
        &mut self,
        code: &Code,
        function: FuncId,
        dest: Local,
        kind: FrameKind,
    ) -> Result<(), Stop> {
        let layout = &code.layouts[function];
        let (top, storage) = (self.values.len(), self.stack_pointer);
        if self.frames.len() >= MAX_FRAMES
            || top + layout.locals > MAX_VALUES
            || storage + layout.frame_bytes > STACK_END
        {
            return Err(Fault::StackOverflow.into());
        }
        self.frames.push(Frame {
            resume: self.next_step,
            base: self.base,
            stack_pointer: storage,
            top,
            dest,
            kind,
        });
        self.values.resize(top + layout.locals, 0);
        let locals = &mut self.values[top..];
        for (&param, &argument) in layout.params.iter().zip(&self.arguments) {
            locals[param as usize] = argument;
        }
        for &(local, offset) in &layout.slot_addresses {
            locals[local as usize] = storage.wrapping_add_signed(offset);
        }
        (self.next_step, self.base) = (layout.entry as usize, top);
        self.stack_pointer += layout.frame_bytes;
        Ok(())
    }

    #[inline]
    fn leave(&mut self, value: u64) -> Result<(), Stop> {
        match self.frames.pop() {
            Some(Frame { kind: FrameKind::First, .. }) | None => Err(Stop::Exit(value)),
            Some(Frame { kind: FrameKind::Handler, .. }) => Err(Fault::HandlerReturned.into()),
            Some(frame) => {
                self.values.truncate(frame.top);
                self.values[frame.base + frame.dest as usize] = value;
                (self.next_step, self.base) = (frame.resume, frame.base);
                self.stack_pointer = frame.stack_pointer;
                Ok(())
            }
        }
    }

    fn value(&self, source: Source) -> u64 {
        self.values[source.index(self.base)]
    }

    #[inline]
    fn call(&mut self, code: &Code, call: &Call) -> Result<(), Stop> {
        self.arguments.clear();
        self.arguments
            .extend(call.arguments.iter().map(|source| self.values[source.index(self.base)]));
        let (function, kind) = match call.callee {
            Callee::Direct(function) => (function, FrameKind::Call),
            Callee::Catch(function, buffer) => (function, FrameKind::Catch(self.value(buffer))),
            Callee::CheckHandler => {
                (self.program.check_handler.ok_or(Fault::CheckFailed)?, FrameKind::Handler)
            }
            Callee::Indirect(address) => {
                let address = self.value(address);
                let function = Memory::function_at(self.program, address);
                (function.ok_or(Fault::InvalidAccess(address))?, FrameKind::Call)
            }
            Callee::System => {
                self.values[self.base + call.dest as usize] =
                    match self.system.call(&mut self.memory, &self.arguments) {
                        Reply::Value(value) => value,
                        Reply::Exit(status) => return Err(Stop::Exit(status)),
                    };
                return Ok(());
            }
        };
        self.enter(code, function, call.dest, kind)
    }

    /// Runs up to and including the next step that leaves the frame.
    fn advance(&mut self, code: &Code) -> Result<(), Stop> {
        match self.run_in_frame(code)? {
            Step::Call(call) | Step::Check(.., call) => self.call(code, &code.calls[call as usize]),
            Step::Return(value) => self.leave(self.value(value)),
            Step::Throw(buffer, value) => {
                let catch = FrameKind::Catch(self.value(buffer));
                let depth = self.frames.iter().rposition(|frame| frame.kind == catch);
                self.frames.truncate(depth.ok_or(Fault::NoCatch)? + 1);
                self.leave(self.value(value))
            }
            _ => Err(Fault::Unreachable.into()),
        }
    }

    /// The hot loop. It gives the first step that it cannot do itself.
    #[inline]
    fn run_in_frame(&mut self, code: &Code) -> Result<Step, Stop> {
        let (values, memory, base) = (&mut self.values[..], &mut self.memory, self.base);
        macro_rules! get {
            ($source:expr) => {
                values[$source.index(base)]
            };
        }
        macro_rules! set {
            ($dest:expr, $value:expr) => {
                values[base + $dest as usize] = $value
            };
        }
        let mut next = self.next_step;
        loop {
            let start = next;
            let end = loop {
                let step = &code.steps[next];
                next += 1;
                match *step {
                    Step::Copy(dest, a) => set!(dest, get!(a)),
                    Step::Add(dest, a, b) => set!(dest, get!(a).wrapping_add(get!(b))),
                    Step::Int(op, dest, a, b) => {
                        set!(dest, eval::int(op, get!(a) as i64, get!(b) as i64) as u64)
                    }
                    Step::Extend(scalar, dest, a) => {
                        set!(dest, eval::extend(scalar, get!(a) as i64) as u64)
                    }
                    Step::Compare(cond, dest, a, b) => {
                        set!(dest, cond.holds(get!(a) as i64, get!(b) as i64).into())
                    }
                    Step::Float(op, ty, dest, [a, b, c]) => {
                        let args = [get!(a), get!(b), get!(c)];
                        set!(dest, eval::pure(Op::Float(op, ty), &args).unwrap_or_default());
                    }
                    Step::Other(op, dest, [a, b]) => {
                        let args = [get!(a), get!(b)];
                        set!(dest, eval::pure(code.others[op as usize], &args).unwrap_or_default());
                    }
                    Step::Load(scalar, dest, a, offset) => {
                        let address = get!(a).wrapping_add_signed(offset.into());
                        match memory.load(scalar, address) {
                            Some(value) => set!(dest, value),
                            None => break End::Fault(Fault::InvalidAccess(address)),
                        }
                    }
                    Step::Store(scalar, a, offset, value) => {
                        let address = get!(a).wrapping_add_signed(offset.into());
                        if memory.store(scalar, address, get!(value)).is_none() {
                            break End::Fault(Fault::InvalidAccess(address));
                        }
                    }
                    Step::Check(cond, a, b, _) | Step::Assume(cond, a, b)
                        if cond.holds(get!(a) as i64, get!(b) as i64) => {}
                    Step::Assume(..) => break End::Fault(Fault::FalseAssumption),
                    Step::Jump(target) => break End::Jump(target),
                    Step::Branch(cond, a, b, then, otherwise) => {
                        break End::Jump(if cond.holds(get!(a) as i64, get!(b) as i64) {
                            then
                        } else {
                            otherwise
                        });
                    }
                    Step::Switch(a, count) if get!(a) < count.into() => {
                        break End::Jump(next as u32 + get!(a) as u32);
                    }
                    Step::Switch(..) => break End::Fault(Fault::SwitchOutOfRange),
                    _ => break End::Leave(*step),
                }
            };
            self.computations += code.computations_in(start..next);
            self.steps_left =
                self.steps_left.checked_sub((next - start) as u64).ok_or(Stop::StepLimit)?;
            self.next_step = next;
            match end {
                End::Jump(target) => next = target as usize,
                End::Leave(step) => return Ok(step),
                End::Fault(fault) => return Err(fault.into()),
            }
        }
    }
}
