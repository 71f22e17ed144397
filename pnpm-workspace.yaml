packages:
  - apps/*
  - packages/*
  - tools/*

catalog:
  "@biomejs/biome": ^2.6.11
  "@grpc/grpc-js": ^1.14.7
  "@grpc/proto-loader": ^0.8.1
  "@types/node": ^20.19.0
  assemblyscript: ^0.28.20
  esbuild: ^0.28.2
  fast-check: ^4.3.0
  fzstd: ^0.1.1
  koffi: ^3.3.4
  pnpm: 10.34.9
  prom-client: ^15.1.3
  protobufjs: ^8.8.1
  protobufjs-cli: ^2.7.1
  turbo: ^2.11.14
  typescript: ^7.1.2
  vitest: ^4.1.12
  xz-decompress: ^0.2.3

# The first two ship their binaries as packages, and the script of the third only prints advice.
ignoredBuiltDependencies:
  - esbuild
  - koffi
  - protobufjs
