// R looks for this entry point. Calling into the Rust library also keeps the linker from
// dropping it.

void R_init_matern3_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_matern3(void *dll) {
  register_extendr_panic_hook();
  R_init_matern3_extendr(dll);
}
