//! The kernels that R can name.

use matern3_core::error::Result;
use matern3_core::model::{Disc, Kernel, NormalRadii, Shaped, Softcore};

use crate::read::{malformed, Fields};

/// Something to do with a kernel of any kind.
pub trait Task {
    type Output;

    fn run<K: Kernel + 'static>(self, kernel: K) -> Result<Self::Output>;
}

/// `spec` has the kernel's `name`, and whatever else its kind needs.
pub fn dispatch<T: Task>(spec: &Fields, task: T) -> Result<T::Output> {
    match spec.text("name")?.as_str() {
        "disc" => task.run(Disc::default()),
        "softcore" => task.run(Softcore::default()),
        "normal" => task.run(NormalRadii::default()),
        "shaped" => task.run(Shaped::new(&spec.numbers("values")?, spec.number("support")?)?),
        _ => Err(malformed("kernel")),
    }
}
