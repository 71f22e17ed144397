packages:
  - apps/*
  - packages/*
  - tools/*

# Manifests hold plain versions, with no "workspace:" or "catalog:", so that npm can pack them and install from git.
linkWorkspacePackages: true

# For tests and examples, which may use any package.
publicHoistPattern:
  - "@burstline/*"
