//! A QEMU plugin that counts how often each guest instruction starts.
//!
//! Every translated instruction gets a counter of its own, so a block that is left in the middle
//! counts only as far as it ran. The counters live in a shared mapping of a file, so they outlast
//! a guest that dies of a signal, when QEMU calls no plugin.
//!
//! The one argument is `table=PATH`, a zeroed file whose layout `src/plugin.rs` describes.
//! `--cfg api="N"` selects the version of QEMU's interface:
//!
//! | Version | QEMU | Change that matters here |
//! |---|---|---|
//! | 1 | to 8.2 | |
//! | 2 to 6 | 9.0 to 11.0 | the inline addition to a plain address is gone |
//! | 7 | from 11.1 | the translation callback has other parameters |

#![no_std]

use core::ffi::{c_char, c_int, c_long, c_void};
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, AtomicU64, Ordering::Relaxed};

#[repr(C)]
struct Header {
    capacity: AtomicU64,
    used: AtomicU64,
}

#[repr(C)]
struct Counter {
    address: AtomicU64,
    count: AtomicU64,
}

static TABLE: AtomicPtr<Header> = AtomicPtr::new(null_mut());

type Block = *mut c_void;
type Instruction = *mut c_void;

unsafe extern "C" {
    fn qemu_plugin_tb_n_insns(block: Block) -> usize;
    fn qemu_plugin_tb_get_insn(block: Block, index: usize) -> Instruction;
    fn qemu_plugin_insn_vaddr(instruction: Instruction) -> u64;
}

#[link(name = "c")]
unsafe extern "C" {
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn lseek(file: c_int, offset: c_long, whence: c_int) -> c_long;
    fn mmap(
        address: *mut c_void,
        length: usize,
        protection: c_int,
        flags: c_int,
        file: c_int,
        offset: c_long,
    ) -> *mut c_void;
    fn close(file: c_int) -> c_int;
    safe fn abort() -> !;
}

const O_RDWR: c_int = 2;
const SEEK_END: c_int = 2;
const PROT_READ_WRITE: c_int = 3;
const MAP_SHARED: c_int = 1;

#[unsafe(export_name = "qemu_plugin_version")]
static VERSION: c_int = cfg_select! { api = "1" => { 1 } api = "2" => { 2 } api = "7" => { 7 } };

#[unsafe(no_mangle)]
unsafe extern "C" fn qemu_plugin_install(
    id: u64,
    _info: *const c_void,
    argc: c_int,
    argv: *const *const c_char,
) -> c_int {
    if argc != 1 {
        return 1;
    }
    unsafe {
        let file = open((*argv).add("table=".len()), O_RDWR);
        let length = lseek(file, 0, SEEK_END) as usize;
        let table = mmap(null_mut(), length, PROT_READ_WRITE, MAP_SHARED, file, 0).cast::<Header>();
        close(file);
        if table as isize == -1 {
            return 1;
        }
        let capacity = (length - size_of::<Header>()) / size_of::<Counter>();
        (*table).capacity.store(capacity as u64, Relaxed);
        TABLE.store(table, Relaxed);
        watch_translation(id);
    }
    0
}

/// Gives each instruction of a newly translated block its counter.
unsafe fn instrument(block: Block) {
    unsafe {
        let table = TABLE.load(Relaxed);
        for index in 0..qemu_plugin_tb_n_insns(block) {
            // The reader sees that `used` has passed `capacity`, and refuses the count.
            let slot = (*table).used.fetch_add(1, Relaxed);
            if slot < (*table).capacity.load(Relaxed) {
                let counter = &*table.add(1).cast::<Counter>().add(slot as usize);
                let instruction = qemu_plugin_tb_get_insn(block, index);
                counter.address.store(qemu_plugin_insn_vaddr(instruction), Relaxed);
                count_into(instruction, &counter.count);
            }
        }
    }
}

#[cfg(not(api = "7"))]
unsafe fn watch_translation(id: u64) {
    type Callback = unsafe extern "C" fn(u64, Block);
    unsafe extern "C" {
        fn qemu_plugin_register_vcpu_tb_trans_cb(id: u64, callback: Callback);
    }
    unsafe extern "C" fn translated(_id: u64, block: Block) {
        unsafe { instrument(block) }
    }
    unsafe { qemu_plugin_register_vcpu_tb_trans_cb(id, translated) }
}

#[cfg(api = "7")]
unsafe fn watch_translation(id: u64) {
    type Callback = unsafe extern "C" fn(Block, *mut c_void);
    unsafe extern "C" {
        fn qemu_plugin_register_vcpu_tb_trans_cb(id: u64, callback: Callback, data: *mut c_void);
    }
    unsafe extern "C" fn translated(block: Block, _data: *mut c_void) {
        unsafe { instrument(block) }
    }
    unsafe { qemu_plugin_register_vcpu_tb_trans_cb(id, translated, null_mut()) }
}

#[cfg(api = "1")]
unsafe fn count_into(instruction: Instruction, count: &'static AtomicU64) {
    const ADD_U64: c_int = 0;
    unsafe extern "C" {
        fn qemu_plugin_register_vcpu_insn_exec_inline(
            instruction: Instruction,
            operation: c_int,
            target: &'static AtomicU64,
            addend: u64,
        );
    }
    unsafe { qemu_plugin_register_vcpu_insn_exec_inline(instruction, ADD_U64, count, 1) }
}

#[cfg(not(api = "1"))]
unsafe fn count_into(instruction: Instruction, count: &'static AtomicU64) {
    const NO_REGISTERS: c_int = 0;
    unsafe extern "C" {
        fn qemu_plugin_register_vcpu_insn_exec_cb(
            instruction: Instruction,
            callback: extern "C" fn(u32, &AtomicU64),
            flags: c_int,
            data: &'static AtomicU64,
        );
    }
    extern "C" fn started(_cpu: u32, count: &AtomicU64) {
        count.fetch_add(1, Relaxed);
    }
    unsafe { qemu_plugin_register_vcpu_insn_exec_cb(instruction, started, NO_REGISTERS, count) }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}
