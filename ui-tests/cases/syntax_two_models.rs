use qn_runtime::prelude::*;

network! {
    pub One {}
    pub Two {}
}

fn main() {}
