//! Internal to toyc, with no stable API: running and counting under QEMU.
