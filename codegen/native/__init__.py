"""The native back end: IR -> a plan of guarded segments -> LLVM -> machine code in this process."""
