"""One function an asset: results and settings in, a result out."""
