// The release, for the preprocessor. The build checks it against pyproject.toml.
#pragma once

#define COAREA_VERSION "0.3.0"
// NOLINTBEGIN(modernize-macro-to-enum)
#define COAREA_VERSION_MAJOR 0
#define COAREA_VERSION_MINOR 3
#define COAREA_VERSION_PATCH 0
// NOLINTEND(modernize-macro-to-enum)
