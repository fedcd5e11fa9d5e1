//! The address space: segments far apart, whose bytes the host provides only once they are touched.

use crate::{DataId, EntityRef, FuncId, Operand, PrimaryMap, Program, Scalar};

const OFFSET_BITS: u32 = 36;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;
const PAGE_BYTES: u64 = 4096;
/// String routines read a little past the end of a string.
const SLACK_BYTES: u64 = 8;
/// The runtime takes an access below this for a null pointer, so nothing is there.
const NULL: usize = 0;
/// Has addresses but no bytes.
const CODE: usize = 1;
const READ_ONLY: usize = 2;
const WRITABLE: usize = 3;
const STACK: usize = 4;
const STACK_BYTES: u64 = 1 << 30;

/// The stack grows upward from here.
pub const STACK_START: u64 = start_of(STACK);
pub const STACK_END: u64 = STACK_START + STACK_BYTES;

const fn start_of(segment: usize) -> u64 {
    (segment as u64) << OFFSET_BITS
}

fn split(address: u64) -> (usize, usize) {
    ((address >> OFFSET_BITS) as usize, (address & OFFSET_MASK) as usize)
}

#[derive(Default)]
struct Segment {
    /// The part that has been touched. The rest, up to `size`, is zero.
    bytes: Vec<u8>,
    size: u64,
}

pub struct Memory {
    segments: Vec<Segment>,
    data: PrimaryMap<DataId, u64>,
}

impl Memory {
    pub fn new(program: &Program) -> Memory {
        let mut segments: Vec<Segment> = (NULL..=STACK).map(|_| Segment::default()).collect();
        let data = program.data.values().map(|data| {
            let segment = if data.read_only { READ_ONLY } else { WRITABLE };
            let offset = segments[segment].size.next_multiple_of(data.align.into());
            segments[segment].size = offset + data.size;
            start_of(segment) + offset
        });
        let data = data.collect();
        segments[STACK].size = STACK_BYTES;
        for segment in &mut segments[READ_ONLY..] {
            segment.size = (segment.size + SLACK_BYTES).min(OFFSET_MASK);
        }
        let mut memory = Memory { segments, data };
        for (id, data) in &program.data {
            let start = memory.data[id];
            memory.initialize(start, &data.initial);
            for relocation in &data.relocations {
                let target = memory.address_of(relocation.target).unwrap_or_default();
                memory.initialize(start + relocation.offset, &target.to_le_bytes());
            }
        }
        memory
    }

    fn initialize(&mut self, address: u64, bytes: &[u8]) {
        if !bytes.is_empty()
            && let Some(target) = self.touch(address, bytes.len())
        {
            target.copy_from_slice(bytes);
        }
    }

    /// The value of an operand that is the address of data or of a function.
    pub fn address_of(&self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Data(data, offset) => Some(self.data[data].wrapping_add_signed(offset)),
            Operand::Func(function) => Some(start_of(CODE) + 4 * function.index() as u64),
            _ => None,
        }
    }

    pub fn function_at(program: &Program, address: u64) -> Option<FuncId> {
        let (segment, offset) = split(address);
        let exists = segment == CODE && offset % 4 == 0 && offset / 4 < program.functions.len();
        exists.then(|| FuncId::new(offset / 4))
    }

    /// A new segment of zeros.
    pub fn map(&mut self, size: u64) -> Option<u64> {
        let size = size.checked_next_multiple_of(PAGE_BYTES).filter(|&size| size <= OFFSET_MASK)?;
        self.segments.push(Segment { bytes: Vec::new(), size });
        Some(start_of(self.segments.len() - 1))
    }

    /// Drops a segment that [`Memory::map`] made, if the range covers all of it.
    pub fn unmap(&mut self, address: u64, size: u64) {
        if let (index, 0) = split(address)
            && index > STACK
            && let Some(segment) = self.segments.get_mut(index)
            && size.saturating_add(PAGE_BYTES) > segment.size
        {
            *segment = Segment::default();
        }
    }

    #[inline]
    fn touch(&mut self, address: u64, length: usize) -> Option<&mut [u8]> {
        let (index, offset) = split(address);
        let segment = self.segments.get_mut(index)?;
        let end = offset.checked_add(length)?;
        if end > segment.bytes.len() {
            segment.grow(end)?;
        }
        segment.bytes.get_mut(offset..end)
    }

    #[inline]
    pub fn readable(&mut self, address: u64, length: usize) -> Option<&[u8]> {
        self.touch(address, length).map(|bytes| &*bytes)
    }

    #[inline]
    pub fn writable(&mut self, address: u64, length: usize) -> Option<&mut [u8]> {
        self.touch(address, length).filter(|_| split(address).0 != READ_ONLY)
    }

    #[inline]
    fn read<const N: usize>(&mut self, address: u64) -> Option<[u8; N]> {
        self.readable(address, N)?.first_chunk().copied()
    }

    #[inline]
    fn write<const N: usize>(&mut self, address: u64, bytes: [u8; N]) -> Option<()> {
        *self.writable(address, N)?.first_chunk_mut()? = bytes;
        Some(())
    }

    #[inline]
    pub fn load(&mut self, scalar: Scalar, address: u64) -> Option<u64> {
        Some(match scalar {
            Scalar::I8 => i8::from_le_bytes(self.read(address)?) as u64,
            Scalar::U8 => u8::from_le_bytes(self.read(address)?).into(),
            Scalar::I16 => i16::from_le_bytes(self.read(address)?) as u64,
            Scalar::U16 => u16::from_le_bytes(self.read(address)?).into(),
            Scalar::I32 => i32::from_le_bytes(self.read(address)?) as u64,
            Scalar::U32 | Scalar::F32 => u32::from_le_bytes(self.read(address)?).into(),
            Scalar::I64 | Scalar::F64 => u64::from_le_bytes(self.read(address)?),
        })
    }

    #[inline]
    pub fn store(&mut self, scalar: Scalar, address: u64, value: u64) -> Option<()> {
        match scalar.bytes() {
            1 => self.write(address, [value as u8]),
            2 => self.write(address, (value as u16).to_le_bytes()),
            4 => self.write(address, (value as u32).to_le_bytes()),
            _ => self.write(address, value.to_le_bytes()),
        }
    }
}

impl Segment {
    #[cold]
    fn grow(&mut self, needed: usize) -> Option<()> {
        let size = usize::try_from(self.size).ok().filter(|&size| needed <= size)?;
        let length = (needed * 2).max(PAGE_BYTES as usize).min(size);
        // Asking first turns a host that is out of memory into a fault instead of an abort.
        Vec::<u8>::new().try_reserve_exact(length).ok()?;
        // Fresh zeros cost the host nothing until they are touched, unlike those of `resize`.
        let mut bytes = vec![0; length];
        bytes[..self.bytes.len()].copy_from_slice(&self.bytes);
        self.bytes = bytes;
        Some(())
    }
}
