// The release, for the preprocessor. The build checks it against pyproject.toml.
#pragma once

#define COAREA_VERSION "0.2.0"
// NOLINTBEGIN(modernize-macro-to-enum)
#define COAREA_VERSION_MAJOR 0
#define COAREA_VERSION_MINOR 2
#define COAREA_VERSION_PATCH 0
// NOLINTEND(modernize-macro-to-enum)
