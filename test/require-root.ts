if (process.getuid?.() !== 0) {
  throw new Error('these tests build network namespaces and need root: run `make test`, which uses sudo');
}
