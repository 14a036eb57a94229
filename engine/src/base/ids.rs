//! Typed indices. A `.type` in a rule file names the index of the same name here.

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $shown:literal;)*) => {$(
        index_vec::define_index_type! {
            $(#[$doc])*
            pub struct $name = u32;
            DISABLE_MAX_INDEX_CHECK = true;
            DEBUG_FORMAT = $shown;
            DISPLAY_FORMAT = $shown;
        }
    )*};
}

indices! {
    /// A stretch of the program's text.
    Site "site{}";
    /// An expression of the typed program.
    Expression "e{}";
    /// A function of the program or the runtime. The program's body is one too.
    Function "f{}";
    /// A variable, parameter or loop counter.
    Variable "v{}";
    /// A type, with aliases resolved.
    Type "type{}";
    /// A set of memory cells that only accesses of the same class can touch.
    Class "class{}";
    /// A basic block of one function.
    Block "b{}";
    /// A temporary of one function.
    Temp "t{}";
    /// A temporary at a place where some tests of it have been passed.
    View "view{}";
    /// An IR statement of one function, numbered in block order.
    Statement "s{}";
    /// A basic block of one function's machine code.
    CodeBlock "b{}";
    /// A value of one function's machine code: a machine register, or a virtual one that needs a home.
    Value "r{}";
    /// A machine instruction of one function.
    Instruction "i{}";
}
